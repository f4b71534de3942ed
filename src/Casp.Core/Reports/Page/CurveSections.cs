using Casp.Environments;
using Casp.Evaluation;
using Casp.Statistics;

namespace Casp.Reports.Page;

/// <summary>The charts of pass@K against K, and of metrics against steps.</summary>
internal sealed class CurveSections(Html html, Legend legend)
{
    /// <summary>Neighbouring steps are averaged until a line has no more points than this.</summary>
    private const int MostPoints = 60;

    private static readonly (string Name, string Title, string Hint)[] Metrics =
    [
        ("response_tokens", "Response length", "The mean number of tokens."),
        ("truncated_share", "Cut off", "The share of responses that reached the token limit."),
        ("turns", "Turns", "The model's, in an episode."),
        ("tool_calls", "Calls", "The mean in an episode."),
        ("failed_calls", "Failed calls", "The mean in an episode."),
        ("grad_norm", "Gradient norm", "Before clipping."),
        ("distinct_at_forks", "Distinct tokens at forks", "Expected in a group's draws. At 1, nothing is explored."),
        ("entropy", "Entropy", "Of the next token, in nats."),
        ("sampled_logprob", "Λ of the sampled token", "Its mean log-probability."),
        ("rank_1_logprob", "Λ of rank 1", "Near 0, the top candidate takes everything."),
        ("rank_2_logprob", "Λ of rank 2", "It falls as the alternatives die out."),
        ("rank_3_logprob", "Λ of rank 3", "The third candidate's mean log-probability."),
        ("distinct_responses", "Distinct responses", "In a group, on average."),
        ("useful_groups", "Useful groups", "The share that have something to teach."),
        ("bank_coverage", "Bank coverage", "The share of problems with a response to rehearse."),
        ("rescued_groups", "Rescued groups", "The share that were all wrong, and rehearsed a right response."),
    ];

    public void PassAtK(IEnumerable<Comparison> comparisons)
    {
        foreach (Comparison comparison in comparisons.Where(comparison => comparison.Ks.Length > 1))
        {
            html.Add($"<h2>pass@K <small>{comparison.Scope}</small></h2>");
            using Html.Element grid = html.Open($"<div class='grid'>");
            void Draw(string title, string hint, Func<ComparedModel, int, Estimate?> value)
            {
                ChartLine Line(ComparedModel model) => new(model.Name, legend.Style(model.Name),
                [
                    .. comparison.Ks.Select(k => (K: Math.Log2(k), Y: value(model, k))).Where(p => p.Y is not null)
                        .Select(p => Point(p.K, p.Y!.Value)),
                ]);

                Chart.Figure(html, title, hint, "K", [.. comparison.Models.Select(Line)], Axis.OfKs(comparison.Ks));
            }

            bool alone = comparison.Models.Length == 1;
            Draw(
                "Problems solved, %",
                alone ? "By any of K samples, with the 95% interval." : "By any of K samples.",
                (model, k) => alone ? model.PassAtK[k] : Bare(model.PassAtK[k].Value));
            foreach (string baseline in comparison.Baselines)
            {
                Draw($"Difference from {baseline}", "In points, with paired 95% intervals.", (model, k) =>
                    model.Differences.GetValueOrDefault(baseline)?[k] is Difference gap
                        ? new Estimate(gap.Value, gap.Low, gap.High)
                        : model.Name == baseline ? Bare(0) : null);
            }

            foreach ((string name, int count) in comparison.Problems.Where(_ => comparison.Problems.Count > 1))
            {
                string hint = $"{Wording.Count(count, "problem")}.";
                Draw($"{name}, %", hint, (model, k) => Bare(model.Benchmarks[name][k]));
            }
        }
    }

    public void Training(IReadOnlyList<ReportModel> models)
    {
        // Supervised steps come before the others and are of another size, so the two share no axis.
        ILookup<bool, ReportModel> supervised = models.ToLookup(model => model.Method == "sft");
        using Html.Element grid = html.Open($"<div class='grid'>");
        Metric(supervised[false], "reward", "Reward", "The mean over a step's responses.");
        foreach (string name in Names(supervised[false], "rewards/"))
        {
            string part = name.EndsWith("/mean", StringComparison.Ordinal) ? name[..^"/mean".Length] : name;
            Metric(supervised[false], name, $"Reward: {part["rewards/".Length..]}", "Its mean, before any weight.");
        }

        foreach ((string name, string title, string hint) in Metrics)
        {
            Metric(supervised[false], name, title, hint);
        }

        foreach (Ending ending in Enum.GetValues<Ending>())
        {
            string name = EpisodeCounts.MetricOf(ending);
            if (supervised[false].Any(model => model.Metric(name).Any(point => point.Value > 0)))
            {
                Metric(supervised[false], name, $"Episodes: {Transcript.Describe(ending)}", "Their share.");
            }
        }

        const string Validation = "validation_pass_at_";
        foreach (IGrouping<bool, ReportModel> kind in supervised)
        {
            foreach (string name in Names(kind, Validation))
            {
                Metric(kind, name, $"Validation pass@{name[Validation.Length..]}", "On held-out problems.");
            }

            if (kind.SelectMany(model => model.Runs).SelectMany(run => run.Steps)
                .Any(step => MeanReward.IsShaped(step["validation_reward"], step[Validation + "1"])))
            {
                Metric(kind, "validation_reward", "Validation reward", "The mean on held-out problems.");
            }
        }

        if (!supervised[false].Any(model => model.Runs.Count > 0))
        {
            Metric(supervised[true], "loss", "Loss", "On the worked solutions.");
            Metric(supervised[true], "entropy", "Entropy", "Of the next token, in nats.");
            Metric(supervised[true], "grad_norm", "Gradient norm", "Before clipping.");
        }
    }

    private static IEnumerable<string> Names(IEnumerable<ReportModel> models, string start) => models
        .SelectMany(model => model.Runs).SelectMany(run => run.Steps).SelectMany(step => step.Values.Keys).Distinct()
        .Where(name => name.StartsWith(start, StringComparison.Ordinal));

    private static Estimate Bare(double value) => new(value, value, value);

    private static ChartPoint Point(double x, Estimate y) => new(x, 100 * y.Value, 100 * y.Low, 100 * y.High);

    private void Metric(IEnumerable<ReportModel> models, string name, string title, string hint)
    {
        (string Name, (double Step, double Value)[] Points)[] series =
            [.. models.Select(model => (model.Name, model.Metric(name)))];
        int window = series.Select(each => (each.Points.Length + MostPoints - 1) / MostPoints).Append(1).Max();
        ChartLine[] lines =
        [
            .. series.Select(each => new ChartLine(each.Name, legend.Style(each.Name),
            [
                .. each.Points.Chunk(window)
                    .Select(chunk => new ChartPoint(chunk.Average(p => p.Step), chunk.Average(p => p.Value))),
            ])),
        ];
        Chart.Figure(html, title, hint, window == 1 ? "step" : $"step (means of {window})", lines);
    }
}
