using Casp.Evaluation;
using Casp.Runs;
using Casp.Statistics;
using static System.FormattableString;
using Counts = System.Collections.Generic.Dictionary<(string Benchmark, string Id), Casp.Evaluation.ProblemResult>;

namespace Casp.Reports;

/// <summary>Sorts models into sets that can be compared, and says what had to be left out for that.</summary>
internal sealed class Comparisons(IReadOnlyList<ReportModel> models, Action<string> note)
{
    private readonly BenchmarkLabels _labels = new(models.SelectMany(model => model.Evaluations), note);

    /// <summary>Those of the most models come first.</summary>
    public Comparison[] Build()
    {
        ReportModel[] evaluated = [.. models.Where(model => model.Evaluations.Count > 0)];
        Comparison[] all =
        [
            .. evaluated.SelectMany(model => model.Evaluations).SelectMany(each => each.Results.Temperatures)
                .Select(result => result.Temperature).Distinct()
                .SelectMany(temperature => At(temperature, evaluated))
                .OrderByDescending(comparison => comparison.Models.Length),
        ];
        foreach (ReportModel model in evaluated.Where(model => !all.Any(c => c.Models.Any(m => m.Source == model))))
        {
            note($"The seeds of {model.Name} share no problem at any temperature, so it has no score.");
        }

        Comparison? GreedyOf(Comparison sampled) => all.FirstOrDefault(other =>
            other.Temperature == 0 && sampled.Temperature > 0 && other.Shared.ToHashSet().SetEquals(sampled.Shared)
            && other.Models.All(model => sampled.Models.Any(each => each.Source == model.Source)));

        return [.. all.Select(each => each with { Greedy = GreedyOf(each) })];
    }

    private static SeedScores Scores(Entry entry, ILookup<string, string> problems, int k) =>
        Scores(entry, problems, result => PassAtK.Estimate(result.Samples, result.Correct, k));

    private static SeedScores Scores(Entry entry, ILookup<string, string> problems, Func<ProblemResult, double> of) =>
        new(
        [
            .. entry.Seeds.Select(seed =>
                problems.Select(set => set.Select(id => of(seed[(set.Key, id)])).ToArray()).ToArray()),
        ]);

    private static Dictionary<int, Estimate>? Majority(Entry entry, ILookup<string, string> problems, int[] ks)
    {
        (string, string)[] shared = [.. problems.SelectMany(set => set, (set, id) => (set.Key, id))];
        int[] known = [.. ks.Intersect(ProblemResult.MajorityKs(entry.Results(shared)))];
        if (known.Length == 0 || !entry.Model.Evaluations.All(each => each.ShowsMajority))
        {
            return null;
        }

        return known.ToDictionary(
            k => k, k => PairedComparison.Mean(Scores(entry, problems, result => result.MajorityAtK![k])));
    }

    private IEnumerable<Comparison> At(double temperature, ReportModel[] evaluated)
    {
        List<Entry> waiting = [.. evaluated.Select(model => new Entry(model, Read(model, temperature)))];
        string[] absent = [.. waiting.Where(entry => !entry.Problems.Any()).Select(entry => entry.Model.Name)];
        if (absent.Length > 0)
        {
            note(Invariant($"Not compared at temperature {temperature}, for lack of samples: {Wording.List(absent)}."));
        }

        waiting.RemoveAll(entry => !entry.Problems.Any());
        while (waiting.Count > 0)
        {
            List<Entry> together = [];
            (string, string)[] shared = [.. waiting[0].Problems];
            foreach (Entry entry in waiting)
            {
                if (shared.Intersect(entry.Problems).ToArray() is { Length: > 0 } fewer)
                {
                    shared = fewer;
                    together.Add(entry);
                }
            }

            waiting.RemoveAll(together.Contains);
            if (waiting.Count > 0)
            {
                note($"Not compared with {together[0].Model.Name}, for lack of shared problems: "
                    + $"{Wording.List([.. waiting.Select(entry => entry.Model.Name)])}.");
            }

            yield return Compare(temperature, together, shared);
        }
    }

    private Counts[] Read(ReportModel model, double temperature) =>
    [
        .. model.Evaluations.Select(evaluation => evaluation.Results.Temperatures
            .Where(result => result.Temperature == temperature)
            .SelectMany(result => result.Benchmarks)
            .SelectMany(set => set.Problems, (set, problem) => ((_labels[evaluation, set.Name], problem.Id), problem))
            .DistinctBy(pair => pair.Item1)
            .ToDictionary()),
    ];

    private Comparison Compare(double temperature, List<Entry> entries, (string Benchmark, string Id)[] shared)
    {
        int[] ks = PassAtK.Ks(entries.Min(entry => entry.Results(shared).Min(result => result.Samples)));
        Qualify(entries, shared, ks[^1], temperature);
        ILookup<string, string> problems = shared.ToLookup(problem => problem.Benchmark, problem => problem.Id);
        Dictionary<int, SeedScores>[] scores =
            [.. entries.Select(entry => ks.ToDictionary(k => k, k => Scores(entry, problems, k)))];
        int grpo = entries.FindIndex(entry => entry.Model.IsGrpo);
        int[] baselines = entries.Count == 1 ? [] : grpo > 0 && entries.Count > 2 ? [0, grpo] : [0];
        ComparedModel Row(Entry entry, int index) => new(
            entry.Model,
            ks.ToDictionary(k => k, k => PairedComparison.Mean(scores[index][k])),
            problems.Index().ToDictionary(
                benchmark => benchmark.Item.Key,
                benchmark => ks.ToDictionary(k => k, k => scores[index][k].Problems[benchmark.Index].Average())),
            baselines.Where(other => other != index && index > 0).ToDictionary(
                other => entries[other].Model.Name,
                other => ks.ToDictionary(k => k, k => PairedComparison.Between(scores[index][k], scores[other][k]))))
        {
            Scores = scores[index],
            MajorityAtK = Majority(entry, problems, ks),
            Results = [.. entry.Seeds.Select(seed => Array.ConvertAll(shared, problem => seed[problem]))],
            BenchmarkNames = _labels.NamesIn(entry.Model.Evaluations[0]),
        };

        ComparedModel[] rows = [.. entries.Select(Row)];
        if (rows.SelectMany(row => row.Differences.Values).SelectMany(gaps => new[] { gaps[1], gaps[ks[^1]] })
            .Any(gap => !gap.Clear && (gap.Low > 0 || gap.High < 0)))
        {
            note($"A difference that rests on fewer than {Difference.FewestDiffering} problems is not called clear, "
                + "even where its interval leaves out 0.");
        }

        return new Comparison(
            temperature,
            problems.ToDictionary(benchmark => benchmark.Key, benchmark => benchmark.Count()),
            ks,
            [.. baselines.Select(index => entries[index].Model.Name)],
            rows)
        {
            Shared = shared,
        };
    }

    /// <summary>Notes whatever a reader would otherwise take to be equal or complete.</summary>
    private void Qualify(List<Entry> entries, (string, string)[] shared, int k, double temperature)
    {
        int all = entries.SelectMany(entry => entry.Seeds).SelectMany(seed => seed.Keys).Distinct().Count();
        if (all > shared.Length)
        {
            note($"Only the {shared.Length} of {all} problems that all evaluations have are compared.");
        }

        int most = entries.Max(entry => entry.Results(shared).Max(result => result.Samples));
        if (most > k)
        {
            note($"The evaluations have from {k} to {most} samples of a problem, so K stops at {k}.");
        }

        Provenance[] made = [.. entries.SelectMany(entry => entry.Model.Evaluations, (_, each) => each.Provenance)];
        string[] keys = Provenance.Varying(made, Role.Measuring | Role.Verdicts);
        if (keys.Length > 0)
        {
            note($"The evaluations differ in {Wording.List(keys)}, which may account for a difference by itself.");
        }

        foreach (Entry entry in entries)
        {
            if (ProblemResult.CutOff(entry.Results(shared)) is double cut)
            {
                string responses = temperature == 0 ? "greedy responses" : "responses";
                note($"{Wording.Percent(cut)}% of the {responses} of {entry.Model.Name} hit the token limit.");
            }

            foreach (string caveat in entry.Model.Evaluations.SelectMany(each => each.Results.Caveats ?? []))
            {
                note($"{entry.Model.Name}: {caveat}");
            }

            if (entry.Model.Evaluations.Max(each => each.Results.TooLong) is > 0 and int tooLong)
            {
                note($"{entry.Model.Name} was not asked {Wording.Count(tooLong, "problem")} with too long a prompt.");
            }
        }
    }

    private sealed record Entry(ReportModel Model, Counts[] Seeds)
    {
        public IEnumerable<(string, string)> Problems => Seeds[0].Keys.Where(key => Seeds.All(s => s.ContainsKey(key)));

        public IEnumerable<ProblemResult> Results((string, string)[] problems) =>
            Seeds.SelectMany(seed => problems.Select(problem => seed[problem]));
    }
}
