using Casp.Runs;

namespace Casp.Reports;

/// <summary>A metric's mean over the first steps of training and over the last.</summary>
internal sealed record Change(double Start, double End)
{
    public string Describe(string between) =>
        $"{Wording.Number(Start, "0.00")} {between} {Wording.Number(End, "0.00")}";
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
            .Where(step => step.Notes.Any(Diagnostics.IsCollapse))
            .Min(step => (int?)step.Step);
        int steps = model.Runs.Min(run => run.Steps.Length);
        return new TrainingSummary(model.Name, model.Runs.Count, steps, metrics, collapse);
    }
}
