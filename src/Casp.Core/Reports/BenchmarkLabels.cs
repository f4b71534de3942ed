using Casp.Evaluation;

namespace Casp.Reports;

/// <summary>
/// Decides which benchmarks of different evaluations are the same. A name alone cannot: a file may be renamed, and
/// many are called "test" and number their rows.
/// </summary>
internal sealed class BenchmarkLabels
{
    private readonly OrderedDictionary<(StoredEvaluation Evaluation, string Name), string> _labels = [];

    public BenchmarkLabels(IEnumerable<StoredEvaluation> evaluations, Action<string> note)
    {
        foreach (StoredEvaluation evaluation in evaluations.Distinct())
        {
            IEnumerable<BenchmarkResult> benchmarks = evaluation.Results.Temperatures.SelectMany(t => t.Benchmarks);
            foreach (string name in benchmarks.Select(benchmark => benchmark.Name).Distinct())
            {
                _labels[(evaluation, name)] = Choose(evaluation, name, note);
            }
        }
    }

    public string this[StoredEvaluation evaluation, string name] => _labels[(evaluation, name)];

    /// <summary>By label, what an evaluation calls each of its benchmarks.</summary>
    public Dictionary<string, string> NamesIn(StoredEvaluation evaluation) =>
        _labels.Where(known => known.Key.Evaluation == evaluation).ToDictionary(k => k.Value, k => k.Key.Name);

    /// <summary>Whether the example responses of the two show different questions under one id.</summary>
    private static bool Conflict(StoredEvaluation one, StoredEvaluation other, string name)
    {
        IEnumerable<TracedResponse> Examples(StoredEvaluation evaluation) =>
            evaluation.Candidates?.Examples.Where(example => example.Benchmark == name) ?? [];

        return Examples(one)
            .Any(ours => Examples(other).Any(its => its.Id == ours.Id && its.Question != ours.Question));
    }

    private string Choose(StoredEvaluation evaluation, string name, Action<string> note)
    {
        string[] taken = [.. _labels.Where(known => known.Key.Evaluation == evaluation).Select(known => known.Value)];
        var free = _labels.Where(known => !taken.Contains(known.Value)).ToList();
        string? fingerprint = evaluation.Fingerprint(name);
        if (fingerprint is not null
            && free.Find(known => known.Key.Evaluation.Fingerprint(known.Key.Name) == fingerprint).Value is string same)
        {
            return same;
        }

        if (free.Find(known => known.Key.Name == name && !Conflict(known.Key.Evaluation, evaluation, name)).Value
            is string namesake)
        {
            note($"The files of '{name}' differ between evaluations. Their problems are paired by id, which is right "
                + "only if an id means the same problem in each.");
            return namesake;
        }

        return Enumerable.Range(2, _labels.Count + 1).Select(number => $"{name} ({number})").Prepend(name)
            .First(label => !_labels.ContainsValue(label));
    }
}
