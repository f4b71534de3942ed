namespace Casp.Recipes;

/// <summary>How model code is run: the recipe's <c>code</c> section.</summary>
[ReadBy(Readers.WithData | Readers.Chat)]
[Needs(Feature.RecipeReward | Feature.CodeVerifier)]
internal sealed record CodeOptions
{
    /// <summary>Seconds of CPU time or sleep that a solution may take for one test. Default: 6.</summary>
    [Affects(Role.Verifying), Has(Trait.InheritedReward)]
    public double TimeoutSeconds { get; init; } = 6;

    /// <summary>The memory that a solution may use. Default: 4096.</summary>
    [Affects(Role.Verifying), Has(Trait.InheritedReward)]
    public int MemoryMb { get; init; } = 4096;

    /// <summary>The interpreter, as a name or a path. Default: <c>python3</c>, else <c>python</c>, on PATH.</summary>
    [Affects(Role.None), Has(Trait.PerRank)]
    public string? Python { get; init; }

    /// <summary>
    /// Runs model code with the user's own rights, files and network. Default: false. It is never inherited from a run,
    /// because it is not another's decision.
    /// </summary>
    [Affects(Role.None)]
    public bool Unsandboxed { get; init; }

    /// <summary>Refuses values out of range.</summary>
    public void Validate()
    {
        if (TimeoutSeconds is not (> 0 and <= 3600))
        {
            throw new InputException($"code.timeout_seconds is {TimeoutSeconds}. Set it above 0 and at most 3600.");
        }

        if (MemoryMb < 64)
        {
            throw new InputException($"code.memory_mb is {MemoryMb}, too little for Python. Set it to 64 or more.");
        }
    }
}
