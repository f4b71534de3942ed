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

    /// <summary>By seed and then by problem, in the order of <see cref="Comparison.Shared"/>.</summary>
    [JsonIgnore]
    public ProblemResult[][] Results { get; init; } = [];

    /// <summary>The first seed's own name for each benchmark of the comparison.</summary>
    [JsonIgnore]
    public Dictionary<string, string> BenchmarkNames { get; init; } = [];

    public string Name => Source.Name;

    public int Seeds => Source.Evaluations.Count;

    /// <summary>Its pass@K less that of another model of its comparison.</summary>
    public Difference Against(ComparedModel other, int k) =>
        Differences.GetValueOrDefault(other.Name)?[k] ?? PairedComparison.Between(Scores[k], other.Scores[k]);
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
    [JsonIgnore]
    public (string Benchmark, string Id)[] Shared { get; init; } = [];

    /// <summary>Some or all of these models on the same problems at temperature 0, if that was measured.</summary>
    [JsonIgnore]
    public Comparison? Greedy { get; init; }

    /// <summary>Whether pass@K says more than pass@1. At temperature 0, a problem's samples are all alike.</summary>
    [JsonIgnore]
    public bool HasCurve => Ks.Length > 1 && Temperature > 0;

    /// <summary>1 and the largest K.</summary>
    [JsonIgnore]
    public int[] Ends => HasCurve ? [1, Ks[^1]] : [1];

    [JsonIgnore]
    public string Scope => FormattableString.Invariant(
        $"{Wording.Count(Problems.Values.Sum(), "problem")} of {Sets}, temperature {Temperature}");

    private string Sets => Problems.Count == 1 ? $"'{Problems.Keys.First()}'" : $"{Problems.Count} benchmarks";

    /// <summary>The model that one was trained from, if that is among these, and else the first.</summary>
    public ComparedModel StartOf(ComparedModel model) =>
        Models.FirstOrDefault(other => other != model && model.Source.WasTrainedFrom(other.Source)) ?? Models[0];

    public ComparedModel? GreedyOf(ComparedModel model) =>
        Greedy?.Models.FirstOrDefault(other => other.Source == model.Source);
}
