using System.ComponentModel.DataAnnotations;

namespace Casp.Recipes;

/// <summary>The user's own reward as a process: the recipe's <c>command</c> section.</summary>
[ReadBy(Readers.WithData), Needs(Feature.RecipeReward | Feature.CommandVerifier), Has(Trait.InheritedReward)]
internal sealed record CommandOptions
{
    /// <summary>The shell command that starts the process. Default: none.</summary>
    [Affects(Role.Verifying), Has(Trait.ChoosesReward)]
    public string? Run { get; init; }

    /// <summary>How long one reply may take; a process's first includes its start. Default: 60.</summary>
    [Affects(Role.None)]
    public double TimeoutSeconds { get; init; } = 60;

    /// <summary>How many copies may run at once. Each is started only when the others are busy. Default: 4.</summary>
    [Affects(Role.None)]
    public int Processes { get; init; } = 4;

    /// <summary>Where the command runs. Default: the current folder, which a run's recipe then records.</summary>
    [Affects(Role.None), Has(Trait.Path | Trait.PerRank)]
    public string? Folder { get; init; }

    /// <summary>How often a process that ends without answering is started again for one response.</summary>
    [Range(0, 100)]
    [Affects(Role.None)]
    public int Restarts { get; init; } = 3;

    /// <summary>The current folder stands in for one that is gone, as when a project has moved with its runs.</summary>
    public string WorkingFolder => Path.GetFullPath(Directory.Exists(Folder) ? Folder : ".");

    /// <summary>Refuses a missing command and values out of range.</summary>
    public void Validate()
    {
        if (string.IsNullOrWhiteSpace(Run))
        {
            throw new InputException(
                "The command verifier needs a program to run. Name it with "
                + Spelling.Set("command.run=\"python3 reward.py\"") + ".");
        }

        if (TimeoutSeconds is not (> 0 and <= 86400))
        {
            throw new InputException($"command.timeout_seconds is {TimeoutSeconds}. Set it above 0 and at most 86400.");
        }

        if (Processes < 1)
        {
            throw new InputException($"command.processes is {Processes}. Set it to 1 or more.");
        }
    }
}
