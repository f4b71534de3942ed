using Casp.Distributed;
using Casp.Runs;

namespace Casp.Training;

/// <summary>
/// What reinforcement and supervised learning do differently; <see cref="TrainingLoop"/> does the rest.
/// </summary>
internal interface ITrainingStep
{
    /// <summary>How many problems there are to take from.</summary>
    int Problems { get; }

    /// <summary>Takes problems, updates the model and fills the record. It is cancelled whole or not at all.</summary>
    void Run(DataOrder order, Learner learner, StepRecord record, CancellationToken cancel);

    /// <summary>Called after the last step, to write files and warnings about the whole run.</summary>
    void Finish(RunStore store, Action<Notice> log)
    {
    }
}
