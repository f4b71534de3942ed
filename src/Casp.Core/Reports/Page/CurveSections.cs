using Casp.Environments;
using Casp.Evaluation;
using Casp.Runs;

namespace Casp.Reports.Page;

/// <summary>The charts of metrics against steps.</summary>
internal sealed class CurveSections(Html html, Legend legend, IReadOnlyList<ReportModel> models)
{
    /// <summary>Neighbouring steps are averaged until a line has no more points than this.</summary>
    private const int MostPoints = 60;

    /// <summary>A smoothed point is the mean of the steps within this share of the run, on either side.</summary>
    private const double Smoothing = 0.08;

    private static readonly (string Name, string Title, string Hint)[] Usual =
    [
        ("learning_rate", "Learning rate", "Of the step's updates."),
        ("useful_groups", "Useful groups", "The share that have something to teach."),
        ("response_tokens", "Response length", "The mean number of tokens."),
        ("truncated_share", "Cut off", "The share of responses that reached the token limit."),
        ("turns", "Turns", "The model's, in an episode."),
        ("tool_calls", "Calls", "The mean in an episode."),
        ("failed_calls", "Failed calls", "The mean in an episode."),
    ];

    private static readonly (string Name, string Title, string Hint)[] Diagnostic =
    [
        ("distinct_at_forks", "Distinct tokens at forks", "Expected in a group's draws. At 1, nothing is explored."),
        ("entropy", "Entropy", "Of the next token, in nats."),
        ("sampled_logprob", "Λ of the sampled token", "Its mean log-probability."),
        ("rank_1_logprob", "Λ of rank 1", "Near 0, the top candidate takes everything."),
        ("rank_2_logprob", "Λ of rank 2", "It falls as the alternatives die out."),
        ("rank_3_logprob", "Λ of rank 3", "The third candidate's mean log-probability."),
        ("distinct_responses", "Distinct responses", "In a group, on average."),
        ("grad_norm", "Gradient norm", "Before clipping."),
        (AutoRate.Metric, "KL of a step", "For each token. The learning rate is steered by it."),
        (Movement.Metric, "KL from the start", "For each token, on a few responses of the first step."),
        ("bank_coverage", "Bank coverage", "The share of problems with a response to rehearse."),
        ("rescued_groups", "Rescued groups", "The share that were all wrong, and rehearsed a right response."),
    ];

    // Supervised steps come before the others and are of another size, so the two share no axis.
    private readonly ReportModel[] _supervised = [.. models.Where(model => model.Method == "sft")];
    private readonly ReportModel[] _reinforced =
        [.. models.Where(model => model.Method != "sft" && model.Runs.Count > 0)];

    public void Validation()
    {
        const string Prefix = "validation_pass_at_";
        if (!Names(models, Prefix).Any())
        {
            return;
        }

        html.Add($"<h2>Validation</h2>");
        using Html.Element grid = html.Open($"<div class='grid'>");
        foreach (ReportModel[] kind in new[] { _reinforced, _supervised })
        {
            foreach (string name in Names(kind, Prefix))
            {
                Metric(kind, name, $"Validation pass@{name[Prefix.Length..]}", "On held-out problems, in %.", 100);
            }

            if (Steps(kind).Any(step => MeanReward.IsShaped(step["validation_reward"], step[Prefix + "1"])))
            {
                Metric(kind, "validation_reward", "Validation reward", "The mean on held-out problems.");
            }
        }

        foreach (string source in Sources("validation_"))
        {
            string start = "validation_" + SourceMetrics.Name(source, "pass_at_");
            foreach (string name in Names(_reinforced, start))
            {
                Metric(_reinforced, name, $"{source}: pass@{name[start.Length..]}", "On its validation, in %.", 100);
            }
        }
    }

    public void Training()
    {
        const string Smoothed = "The line is smoothed.";
        using Html.Element grid = html.Open($"<div class='grid'>");
        if (_reinforced.Length == 0)
        {
            Metric(_supervised, "loss", "Loss", $"On the worked solutions. {Smoothed}", smooth: true);
            Metric(_supervised, Usual[0].Name, Usual[0].Title, Usual[0].Hint);
        }

        Metric(_reinforced, "reward", "Reward", $"The mean over a step's responses. {Smoothed}", smooth: true);
        foreach (string source in Sources(""))
        {
            string name = SourceMetrics.Name(source, "reward");
            Metric(_reinforced, name, $"{source}: reward", $"On this source's problems. {Smoothed}", smooth: true);
        }

        foreach (string name in Names(_reinforced, "rewards/"))
        {
            string part = name.EndsWith("/mean", StringComparison.Ordinal) ? name[..^"/mean".Length] : name;
            string title = $"Reward: {part["rewards/".Length..]}";
            Metric(_reinforced, name, title, $"Its mean, before any weight. {Smoothed}", smooth: true);
        }

        Array.ForEach(Usual, each => Metric(_reinforced, each.Name, each.Title, each.Hint));
        foreach (Ending ending in Enum.GetValues<Ending>())
        {
            string name = EpisodeCounts.MetricOf(ending);
            if (Steps(_reinforced).Any(step => step[name] > 0))
            {
                Metric(_reinforced, name, $"Episodes: {Transcript.Describe(ending)}", "Their share.");
            }
        }
    }

    public void Diagnostics()
    {
        using Html.Element grid = html.Open($"<div class='grid'>");
        ReportModel[] shown = _reinforced.Length > 0 ? _reinforced : _supervised;
        Array.ForEach(Diagnostic, each => Metric(shown, each.Name, each.Title, each.Hint));
    }

    private static IEnumerable<StepRecord> Steps(IEnumerable<ReportModel> some) =>
        some.SelectMany(model => model.Runs).SelectMany(run => run.Steps);

    private static IEnumerable<string> Names(IEnumerable<ReportModel> some, string start) =>
        some.SelectMany(model => model.MetricNames(start)).Distinct();

    /// <summary>Near an end, the steps that there are on the one side stand for both.</summary>
    private static ChartPoint[] Smooth(ChartPoint[] points)
    {
        int reach = (int)Math.Ceiling(Smoothing * points.Length);
        return
        [
            .. points.Select((point, i) => point with
            {
                Y = points[Math.Max(0, i - reach)..Math.Min(points.Length, i + reach + 1)].Average(near => near.Y),
            }),
        ];
    }

    private IEnumerable<string> Sources(string prefix) =>
        Steps(_reinforced).SelectMany(step => SourceMetrics.In(step, prefix)).Distinct();

    private void Metric(
        IEnumerable<ReportModel> some, string name, string title, string hint, double scale = 1, bool smooth = false)
    {
        (string Name, (double Step, double Value)[] Points)[] series =
            [.. some.Select(model => (model.Name, model.Metric(name)))];
        int window = series.Select(each => (each.Points.Length + MostPoints - 1) / MostPoints).Append(1).Max();
        ChartLine Line((string Name, (double Step, double Value)[] Points) each)
        {
            ChartPoint[] points =
            [
                .. each.Points.Chunk(window)
                    .Select(chunk => new ChartPoint(chunk.Average(p => p.Step), scale * chunk.Average(p => p.Value))),
            ];
            var line = new ChartLine(each.Name, legend.Style(each.Name), points);
            return smooth && points.Length > 4 ? line with { Points = Smooth(points), Raw = points } : line;
        }

        Chart.Figure(html, title, hint, window == 1 ? "step" : $"step (means of {window})", [.. series.Select(Line)]);
    }
}
