using System.Text.Json.Serialization;
using Casp.Runs;

namespace Casp.Reports;

/// <summary>A metric's mean over the first steps of training and over the last.</summary>
internal sealed record Change(double Start, double End)
{
    public string Describe(string between) =>
        $"{ShortNumber.Of(Start, "0.00")} {between} {ShortNumber.Of(End, "0.00")}".Replace('-', '−');
}

/// <summary>How a model's training went, as a mean over its seeds.</summary>
/// <param name="Name">The model's.</param>
/// <param name="Seeds">Its runs.</param>
/// <param name="Steps">Those that all seeds have done.</param>
/// <param name="Metrics">By their names in <c>metrics.jsonl</c>.</param>
/// <param name="CollapseStep">The first step at which any seed warned that its candidates were collapsing.</param>
internal sealed record TrainingSummary(
    string Name, int Seeds, int Steps, Dictionary<string, Change> Metrics, int? CollapseStep)
{
    private const int Window = 10;

    private static readonly string[] Summed =
    [
        "reward", "loss", "entropy", "distinct_at_forks", "sampled_logprob", "rank_1_logprob", "rank_2_logprob",
        "rank_3_logprob",
    ];

    /// <summary>Of a run, with those that filled its rehearsal bank. Null if a run did not record it.</summary>
    public double? SampledResponses { get; init; }

    /// <summary>That a run took for its steps and its bank, without loading and saving.</summary>
    public double? Seconds { get; init; }

    /// <summary>The same in processor time, over all threads and ranks, which other work disturbs less.</summary>
    public double? CpuSeconds { get; init; }

    /// <summary>By K, pass@K in the first validation and in the last. Null if there have not been two.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public Dictionary<int, Change>? Validation { get; init; }

    /// <summary>The summary of all the seeds that some summaries cover.</summary>
    public static TrainingSummary Mean(string name, TrainingSummary[] parts)
    {
        if (parts is [TrainingSummary only])
        {
            return only with { Name = name };
        }

        int seeds = parts.Sum(part => part.Seeds);
        double? Mean(Func<TrainingSummary, double?> value) =>
            parts.Aggregate((double?)0, (sum, part) => sum + (part.Seeds * value(part))) / seeds;

        Dictionary<string, Change> metrics = parts[0].Metrics.Keys
            .Where(key => parts.All(part => part.Metrics.ContainsKey(key)))
            .ToDictionary(key => key, key => new Change(
                Mean(part => part.Metrics[key].Start)!.Value, Mean(part => part.Metrics[key].End)!.Value));
        return new TrainingSummary(name, seeds, parts.Min(p => p.Steps), metrics, parts.Min(p => p.CollapseStep))
        {
            SampledResponses = Mean(part => part.SampledResponses),
            Seconds = Mean(part => part.Seconds),
            CpuSeconds = Mean(part => part.CpuSeconds),
        };
    }

    public static TrainingSummary Of(ReportModel model)
    {
        Dictionary<string, Change> metrics = [];
        foreach (string name in Summed)
        {
            double[] values = [.. model.Metric(name).Select(point => point.Value)];
            int window = Math.Clamp(values.Length / 4, 1, Window);
            if (values.Length > 0)
            {
                metrics[name] = new Change(values[..window].Average(), values[^window..].Average());
            }
        }

        int? collapse = model.Runs.SelectMany(run => run.Steps)
            .Where(StepWarning.Collapse.WasGivenIn)
            .Min(step => (int?)step.Step);
        int steps = model.Runs.Min(run => run.Steps.Length);
        double? Mean(Func<StepRecord[], double?> total) =>
            model.Runs.Aggregate((double?)0, (sum, run) => sum + total(run.Steps)) / model.Runs.Count;
        double? Total(Func<StepRecord, double?> value) =>
            Mean(records => records.Aggregate((double?)0, (sum, record) => sum + value(record)));

        return new TrainingSummary(model.Name, model.Runs.Count, steps, metrics, collapse)
        {
            SampledResponses = Mean(records => records.LastOrDefault()?["sampled_responses"]),
            Seconds = Total(record => record["seconds"] + (record["bank_seconds"] ?? 0)),
            CpuSeconds = Total(record => record["cpu_seconds"]),
            Validation = ValidationOf(model),
        };
    }

    private static Dictionary<int, Change>? ValidationOf(ReportModel model)
    {
        const string Prefix = "validation_pass_at_";
        Dictionary<int, Change> changes = [];
        foreach (string name in model.MetricNames(Prefix))
        {
            if (int.TryParse(name[Prefix.Length..], out int k) && model.Metric(name) is [var first, .., var last])
            {
                changes[k] = new Change(first.Value, last.Value);
            }
        }

        return changes.Count > 0 ? changes : null;
    }
}
