using Casp.Objectives;
using Casp.Runs;
using Casp.Scoring;

namespace Casp.Training;

/// <summary>A replay buffer: stored responses that join a step's own, and that checkpoints keep.</summary>
internal interface IReplay
{
    /// <summary>How many problems it has been filled for.</summary>
    int Filled { get; }

    /// <summary>Fills what is missing. It is called while the policy has its starting weights.</summary>
    void Fill(CancellationToken cancel);

    /// <summary>Whether it has something to teach in place of a group that teaches nothing.</summary>
    bool StandsIn(Outcome outcome);

    /// <summary>The auxiliary experiences that join a group.</summary>
    IEnumerable<Experience> Draw(Group group, int place, Objective objective);

    /// <summary>Stores from a whole step, and records it. A step that stops or fails never gets this far.</summary>
    void EndStep(GroupBatch sampled, Tally tally, StepRecord record);

    void Load(string checkpoint);

    void Save(string checkpoint);
}
