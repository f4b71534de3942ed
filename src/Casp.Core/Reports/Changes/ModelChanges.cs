using Casp.Evaluation;
using Casp.Statistics;

namespace Casp.Reports.Changes;

/// <summary>What got better and what broke, from one model of a comparison to another. Seeds are pooled.</summary>
internal sealed class ModelChanges
{
    private readonly Comparison _comparison;
    private readonly ProblemColumns _columns;
    private readonly ComparedModel _before;
    private readonly ComparedModel _after;
    private readonly PairedCounts[] _counts;

    public ModelChanges(Comparison comparison, ProblemColumns columns, ComparedModel before, ComparedModel after)
    {
        (_comparison, _columns, _before, _after) = (comparison, columns, before, after);
        _counts =
        [
            .. comparison.Shared.Select((_, place) => new PairedCounts(
                before.Results.Sum(seed => seed[place].Correct),
                before.Results.Sum(seed => seed[place].Samples),
                after.Results.Sum(seed => seed[place].Correct),
                after.Results.Sum(seed => seed[place].Samples))),
        ];
    }

    public string Model => _after.Name;

    public string Baseline => _before.Name;

    public int Fixed => _counts.Count(each => FateOf(each) == Fate.Fixed);

    public int Broken => _counts.Count(each => FateOf(each) == Fate.Broken);

    public int NeverSolved => _counts.Count(each => FateOf(each) == Fate.NeverSolved);

    /// <summary>The groups that have clearly lost, each tested at the level.</summary>
    public IEnumerable<Loss> Losses(IEnumerable<ProblemGroup> groups, double level) =>
        from problems in groups
        let own = Array.ConvertAll(problems.Places, place => _counts[place])
        where GroupLoss.IsClear(own, _counts, level, isGreedy: _comparison.Temperature == 0)
        select new Loss(
            Model, Baseline, problems.Column, problems.Value, own.Length,
            own.Average(each => each.Before), own.Average(each => each.After));

    /// <summary>The broken, the fixed and the never solved, each with the largest change first.</summary>
    public ChangedProblem[] Problems()
    {
        int[] places =
        [
            .. Enumerable.Range(0, _counts.Length).Where(place => FateOf(_counts[place]) is not null)
                .OrderBy(place => (FateOf(_counts[place]), -Math.Abs(_counts[place].Change))),
        ];
        Showing[] before = Show(_before, places, each => new(each.SamplesBefore, each.RightBefore), Fate.Broken);
        Showing[] after = Show(_after, places, each => new(each.SamplesAfter, each.RightAfter), Fate.Fixed);
        ChangedProblem Line(int place, int index)
        {
            ((string benchmark, string id), EvaluatedProblem? row) = (_comparison.Shared[place], _columns.Rows[place]);
            return new ChangedProblem(
                FateOf(_counts[place])!.Value, Model, Baseline, benchmark, id, row?.Question, row?.Answer, row?.Columns,
                before[index], after[index]);
        }

        return [.. places.Select(Line)];
    }

    private static Fate? FateOf(PairedCounts counts) => counts switch
    {
        { Change: <= -0.5 + 1e-9 } => Fate.Broken,
        { Change: >= 0.5 - 1e-9 } => Fate.Fixed,
        { RightBefore: 0, RightAfter: 0 } => Fate.NeverSolved,
        _ => null,
    };

    /// <summary>Adds a response of the first seed's: a right one for the given fate, and else a wrong one.</summary>
    private Showing[] Show(ComparedModel model, int[] places, Func<PairedCounts, Showing> counted, Fate rightIf)
    {
        Dictionary<(string, string), int> wanted = places.Index().ToDictionary(
            each => (model.BenchmarkNames[_comparison.Shared[each.Item].Benchmark], _comparison.Shared[each.Item].Id),
            each => each.Index);
        var chosen = new SampleRecord?[places.Length];
        foreach (SampleRecord sample in EvaluationFolder.ReadSamples(model.Source.Evaluations[0].Folder))
        {
            if (sample.Temperature == _comparison.Temperature
                && wanted.TryGetValue((sample.Benchmark, sample.Id), out int index))
            {
                bool right = FateOf(_counts[places[index]]) == rightIf;
                chosen[index] = new[] { chosen[index] ?? sample, sample }.MinBy(s => (s.Correct != right, s.Index));
            }
        }

        return
        [
            .. places.Zip(chosen, (place, sample) => counted(_counts[place]) with
            {
                Response = sample?.Response,
                ResponseCorrect = sample?.Correct == true,
                Reason = sample is { Finished: false } ? $"{sample.Reason} (cut off)" : sample?.Reason,
                Episode = sample?.Episode,
            }),
        ];
    }
}
