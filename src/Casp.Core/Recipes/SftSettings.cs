namespace Casp.Recipes;

/// <summary>Which of a conversation's assistant turns are taught.</summary>
internal enum TaughtTurns
{
    /// <summary>Those of the last reply, which may call tools before it answers.</summary>
    Last,

    All,
}

/// <summary>What only supervised training reads.</summary>
[ReadBy(Readers.Sft)]
internal sealed record SftSettings
{
    [Affects(Role.Training)]
    public TaughtTurns Turns { get; init; }
}
