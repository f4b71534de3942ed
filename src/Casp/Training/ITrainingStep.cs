using Casp.Distributed;
using Casp.Runs;

namespace Casp.Training;

/// <summary>
/// What reinforcement and supervised learning do differently; <see cref="TrainingLoop"/> does the rest.
/// </summary>
internal interface ITrainingStep
{
    /// <summary>Takes problems, updates the model and fills the record. It is cancelled whole or not at all.</summary>
    void Run(DataOrder order, Learner learner, StepRecord record, CancellationToken cancel);

    /// <summary>Adds metrics that need the new weights. The step is whole even if this fails.</summary>
    void Measure(StepRecord record)
    {
    }

    /// <summary>Called after the last step, to write files and warnings about the whole run.</summary>
    void Finish(RunStore store, Action<Notice> log)
    {
    }
}
