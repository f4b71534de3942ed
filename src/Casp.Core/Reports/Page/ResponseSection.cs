using Casp.Environments;
using Casp.Evaluation;
using Casp.Runs;
using static Casp.Reports.Page.ResponseRow;

namespace Casp.Reports.Page;

/// <summary>A few problems, with every model's candidate matrix and first responses; and those of training.</summary>
internal sealed class ResponseSection(Html html, Legend legend)
{
    private const int Problems = 4;
    private const int Samples = 4;

    /// <summary>The first problem is unfolded if <paramref name="open"/> is set.</summary>
    public void Write(IReadOnlyList<ReportModel> models, bool open)
    {
        IGrouping<(string, string Id), Shown>[] problems =
            [.. models.SelectMany(Read).GroupBy(shown => (shown.Question ?? shown.Benchmark, shown.Id))];
        if (problems.Length == 0)
        {
            return;
        }

        html.Add($"<h2>Responses</h2><p>The first samples of a few problems, not picked for their results.");
        if (problems.Any(problem => problem.Any(shown => shown.Trace is not null)))
        {
            html.Add($" In a candidate matrix, each column is a position, with its candidates up to 95% of the ");
            html.Add($"probability. The sampled path is outlined.");
        }

        html.Add($"</p>");
        foreach (ReportModel model in models)
        {
            if (EpisodeCounts.Sum(model.Evaluations.Select(each => each.Results.Episodes)) is EpisodeCounts counts)
            {
                html.Add($"<p><b>{model.Name}.</b> {counts.Describe()}</p>");
            }
        }

        foreach ((int index, IGrouping<(string, string Id), Shown> problem) in problems.Index())
        {
            Shown first = problem.First();
            using Html.Element details = html.Open($"<details {(open && index == 0 ? "open" : "")}>");
            html.Add($"<summary><small>{first.Benchmark} #{first.Id}</small> ");
            html.Add($"{Shorten(first.Question ?? "", 120)}</summary>");
            if (first.Question?.Length > 120)
            {
                html.Add($"<pre>\n{Shorten(first.Question, LongestText)}</pre>");
            }

            foreach (Shown shown in problem)
            {
                Write(shown);
            }
        }
    }

    /// <summary>What each model's first run sampled at a few steps, from its first to its latest.</summary>
    public void WriteTraining(IReadOnlyList<ReportModel> models)
    {
        (string Model, IGrouping<int, LoggedResponse>[] Steps)[] runs =
        [
            .. models.Where(model => model.Runs.Count > 0).Select(model => (model.Name, Logged(model.Runs[0])))
                .Where(run => run.Item2.Length > 0),
        ];
        if (runs.Length > 0)
        {
            html.Add($"<h2>Responses in training</h2><p>The first of a few steps, not picked for their results. ");
            html.Add($"A run's {ResponseLog.FileName} has those of every step.</p>");
        }

        foreach ((string model, IGrouping<int, LoggedResponse>[] steps) in runs)
        {
            foreach (IGrouping<int, LoggedResponse> step in steps)
            {
                bool open = models.Count == 1 && step == steps[^1];
                using Html.Element details = html.Open($"<details {(open ? "open" : "")}>");
                html.Add($"<summary>{model}, step {step.Key}</summary>");
                foreach (var problem in step.Take(2 * Samples).GroupBy(each => (each.Id, each.Question)))
                {
                    html.Add($"<h3><small>#{problem.Key.Id}</small> {Shorten(problem.Key.Question, 400)}</h3>");
                    foreach (LoggedResponse each in problem)
                    {
                        html.Response(each.Response, each.Correct, each.Outcome, each.Episode);
                    }
                }
            }
        }
    }

    private static IGrouping<int, LoggedResponse>[] Logged(StoredRun run)
    {
        int last = run.Steps.LastOrDefault()?.Step ?? 0;
        int[] steps = [1, last / 3, 2 * last / 3, last];
        return
        [
            .. ResponseLog.Read(run.Folder).Where(each => each.Step <= last && steps.Contains(each.Step))
                .GroupBy(each => each.Step),
        ];
    }

    private static IEnumerable<Shown> Read(ReportModel model)
    {
        StoredEvaluation? evaluation = model.Evaluations.FirstOrDefault();
        CandidateStatistics? candidates = evaluation is null ? model.Runs[0].Candidates : evaluation.Candidates;
        Shown[] problems =
        [
            .. candidates?.Examples.Count > 0
                ? candidates.Examples.Take(Problems).Select(t => new Shown(model.Name, t.Benchmark, t.Id, t, []))
                : evaluation?.Results.Temperatures[0].Benchmarks
                    .SelectMany(set => set.Problems, (set, p) => new Shown(model.Name, set.Name, p.Id, null, []))
                    .Take(Problems) ?? [],
        ];
        if (evaluation is not null)
        {
            double temperature = candidates?.Temperature ?? evaluation.Results.Temperatures[0].Temperature;
            foreach (SampleRecord sample in EvaluationFolder.ReadSamples(evaluation.Folder)
                .Where(sample => sample.Index < Samples && sample.Temperature == temperature)
                .Where(sample => problems.Any(problem => problem.Has(sample)))
                .Take(problems.Length * Math.Min(Samples, evaluation.Results.Samples)))
            {
                problems.First(problem => problem.Has(sample)).Responses.Add(sample);
            }
        }

        return problems.Where(problem => problem.Trace is not null || problem.Responses.Count > 0);
    }

    private static string Spell(int id, string? text) => string.IsNullOrEmpty(text)
        ? $"#{id}"
        : Shorten(text, 24).Replace(' ', '·').Replace("\n", "\\n").Replace("\r", "\\r").Replace("\t", "\\t");

    private void Write(Shown shown)
    {
        using Html.Element section = html.Open($"<section class='{legend.Style(shown.Model)}'>");
        html.Add($"<h3><i></i>{shown.Model}</h3>");
        if (shown.Trace is not null)
        {
            Matrix(shown.Trace.Tokens);
        }

        if (shown.Responses.Count == 0)
        {
            html.Response(shown.Trace!.Response, shown.Trace.Correct, shown.Trace.Reason);
        }

        foreach (SampleRecord sample in shown.Responses.OrderBy(sample => sample.Index))
        {
            string reason = sample.Finished ? sample.Reason : $"{sample.Reason} (cut off)";
            html.Response(sample.Response, sample.Correct, reason, sample.Episode);
        }
    }

    private void Matrix(IReadOnlyList<TracedToken> tokens)
    {
        using Html.Element matrix = html.Open($"<div class='matrix scroll' tabindex='0'>");
        foreach (TracedToken token in tokens)
        {
            using Html.Element column = html.Open($"<div title='entropy {token.Entropy:0.000}'>");
            List<TracedCandidate> cells = token.Leading();
            if (!cells.Any(cell => cell.Id == token.Id))
            {
                cells.Add(new TracedCandidate(token.Id, token.Text, token.Logprob));
            }

            foreach (TracedCandidate cell in cells)
            {
                double probability = Math.Exp(cell.Logprob);
                html.Add($"<span class='{(cell.Id == token.Id ? "taken" : "")}' style='--p:{probability:0.##}'>");
                html.Add($"{Spell(cell.Id, cell.Text)}<small>{probability:0%}</small></span>");
            }
        }
    }

    private sealed record Shown(
        string Model, string Benchmark, string Id, TracedResponse? Trace, List<SampleRecord> Responses)
    {
        public string? Question => Trace?.Question;

        public bool Has(SampleRecord sample) => sample.Benchmark == Benchmark && sample.Id == Id;
    }
}
