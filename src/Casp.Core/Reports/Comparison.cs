using System.Text.Json.Serialization;
using Casp.Evaluation;
using Casp.Statistics;

namespace Casp.Reports;

/// <summary>A model's scores, as fractions by K, on the problems of a comparison.</summary>
/// <param name="Source">Where they came from.</param>
/// <param name="PassAtK">The mean over benchmarks.</param>
/// <param name="Benchmarks">By benchmark.</param>
/// <param name="Differences">By the name of the model that is subtracted.</param>
internal sealed record ComparedModel(
    [property: JsonIgnore] ReportModel Source,
    Dictionary<int, Estimate> PassAtK,
    Dictionary<string, Dictionary<int, double>> Benchmarks,
    Dictionary<string, Dictionary<int, Difference>> Differences)
{
    /// <summary>By K, what the means above were taken of.</summary>
    [JsonIgnore]
    public Dictionary<int, SeedScores> Scores { get; init; } = [];

    /// <summary>maj@K as the mean over benchmarks; null if its answers cannot vote.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public Dictionary<int, Estimate>? MajorityAtK { get; init; }

    public string Name => Source.Name;

    public int Seeds => Source.Evaluations.Count;
}

/// <summary>Models at one temperature, on the problems and K that all of them have.</summary>
/// <param name="Temperature">That of sampling.</param>
/// <param name="Problems">Their number, by benchmark.</param>
/// <param name="Ks">Ascending.</param>
/// <param name="Baselines">The first model, and then GRPO if other models are there to be measured against it.</param>
/// <param name="Models">In the report's order.</param>
internal sealed record Comparison(
    double Temperature, Dictionary<string, int> Problems, int[] Ks, string[] Baselines, ComparedModel[] Models)
{
    /// <summary>1 and the largest K.</summary>
    [JsonIgnore]
    public int[] Ends => Ks.Length > 1 ? [1, Ks[^1]] : Ks;

    [JsonIgnore]
    public string Scope => FormattableString.Invariant(
        $"{Wording.Count(Problems.Values.Sum(), "problem")} of {Sets}, temperature {Temperature}");

    private string Sets => Problems.Count == 1 ? $"'{Problems.Keys.First()}'" : $"{Problems.Count} benchmarks";
}
