using System.Text.Json.Serialization;
using Casp.Environments;

namespace Casp.Reports.Changes;

/// <summary>What became of a problem.</summary>
[JsonConverter(typeof(JsonStringEnumConverter<Fate>))]
internal enum Fate
{
    /// <summary>The share of right samples fell by 50 points or more.</summary>
    [JsonStringEnumMemberName("broken")]
    Broken,

    /// <summary>It rose by as much.</summary>
    [JsonStringEnumMemberName("fixed")]
    Fixed,

    /// <summary>Neither model has a right sample.</summary>
    [JsonStringEnumMemberName("never_solved")]
    NeverSolved,
}

/// <summary>A model's record on a problem, and one response of the kind that it mostly gave.</summary>
internal sealed record Showing(int Samples, int Correct)
{
    public string? Response { get; init; }

    /// <summary>Whether that response is right.</summary>
    public bool ResponseCorrect { get; init; }

    public string? Reason { get; init; }

    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public Transcript? Episode { get; init; }
}

/// <summary>A line of the file of changes. Its texts and columns are null if no evaluation has kept the row.</summary>
internal sealed record ChangedProblem(
    Fate Change,
    string Model,
    string Baseline,
    string Benchmark,
    string Id,
    string? Question,
    string? Answer,
    Dictionary<string, string>? Columns,
    Showing Before,
    Showing After);
