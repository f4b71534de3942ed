using Casp.Recipes;

namespace Casp.Studies;

/// <summary>Values for a few recipe keys: a setting to try, or a case of an ablation.</summary>
/// <param name="Label">The keys and values, as a reader sees them.</param>
/// <param name="Keys">The same, to lay over a recipe.</param>
internal sealed record Variant(string Label, Recipe Keys);

/// <summary>A row of a study's main table, or a row for each point of its frontier.</summary>
/// <param name="Name">The user's name for it.</param>
/// <param name="Recipe">Its own keys over the shared ones.</param>
/// <param name="Seeds">Those of the runs that are tested.</param>
/// <param name="Trials">The settings to choose from; at least one.</param>
internal sealed record StudyMethod(string Name, Recipe Recipe, long[] Seeds, Variant[] Trials)
{
    /// <summary>Changes to the chosen setting that are all tested, and drawn as the method's frontier.</summary>
    public Variant[] Along { get; init; } = [];
}

/// <summary>How a setting is chosen: by a mean of pass@K on validation problems.</summary>
/// <param name="Keys">Those of the evaluation, with its data.</param>
/// <param name="By">Values of K; empty for 1 and the number of samples.</param>
/// <param name="Seeds">Those of each trial.</param>
internal sealed record Choosing(Recipe Keys, int[] By, long[] Seeds);

/// <summary>Further runs or evaluations of methods, with the settings that were chosen for them.</summary>
/// <param name="Name">Its heading in the report.</param>
/// <param name="Of">One method, which each case is set against; or several, which are compared in each case.</param>
/// <param name="Cases">Changes to the chosen settings; may be empty.</param>
/// <param name="Temperatures">Those to test at; empty for the test's own.</param>
/// <param name="Seeds">Those of each case.</param>
internal sealed record Ablation(string Name, string[] Of, Variant[] Cases, double[] Temperatures, long[] Seeds);

/// <summary>What a study file asks for (docs/studies.md).</summary>
/// <param name="Shared">The keys that all runs and evaluations start from.</param>
/// <param name="Choosing">How settings are chosen.</param>
/// <param name="Test">The keys of the evaluations that are reported, with their data.</param>
/// <param name="Methods">In the report's order.</param>
/// <param name="Ablations">Likewise.</param>
internal sealed record Study(
    Recipe Shared, Choosing Choosing, Recipe Test, StudyMethod[] Methods, Ablation[] Ablations)
{
    /// <summary>The name of the model that all runs start from.</summary>
    public const string Base = "base";

    /// <summary>Whether the models of the main table also answer each test problem at temperature 0.</summary>
    public bool Greedy { get; init; }
}
