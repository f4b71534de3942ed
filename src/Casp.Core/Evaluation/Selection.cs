using Casp.Problems;
using Casp.Recipes;

namespace Casp.Evaluation;

/// <summary>Chooses the problems to train on by how often an evaluation solved them.</summary>
internal static class Selection
{
    /// <summary>Problems are matched by what they ask. One that the evaluation lacks is kept.</summary>
    public static IReadOnlyList<Problem> Apply(
        IReadOnlyList<Problem> problems, SelectSettings settings, Action<Notice> log)
    {
        if (settings.Evaluation is not string folder)
        {
            return problems;
        }

        Dictionary<string, double?> rates = Rates(folder);
        double?[] solved = [.. problems.Select(problem => rates.GetValueOrDefault(EvaluatedProblem.HashOf(problem)))];
        if (solved.All(rate => rate is null))
        {
            throw new InputException(
                $"select.evaluation: {folder} has none of the training problems. Run 'casp eval' on those.");
        }

        Problem[] kept = [.. problems.Where((_, i) => solved[i] is not double rate || settings.Keeps(rate))];
        string counts = $"{solved.Count(rate => rate == 0)} were never solved there, and "
            + $"{solved.Count(rate => rate == 1)} always";
        if (kept.Length == 0)
        {
            throw new InputException(
                $"select.evaluation: {folder} leaves none of the {problems.Count} problems; {counts}. Evaluate with "
                + "more samples, or set select.min_solved or select.max_solved.");
        }

        log($"{folder} selects {kept.Length} of {problems.Count} problems; {counts}.");
        if (solved.Count(rate => rate is null) is > 0 and int unknown)
        {
            log(Notice.Warning($"{unknown} problem(s) are not in {folder}, and are kept."));
        }

        return kept;
    }

    /// <summary>The share of right samples at the first temperature, by the hash of the question.</summary>
    private static Dictionary<string, double?> Rates(string folder)
    {
        if (!File.Exists(Path.Combine(folder, EvaluationResults.FileName))
            || EvaluationResults.Read(folder) is not { IsSound: true } results)
        {
            throw new InputException($"select.evaluation: {folder} is not a folder that 'casp eval' has finished.");
        }

        var asked = EvaluatedProblem.Read(folder);
        TemperatureResult first = results.Temperatures[0];
        var byQuestion =
            from set in (results.OtherBenchmarks ?? []).Where(each => each.Temperature == first.Temperature)
                .Prepend(first).SelectMany(each => each.Benchmarks)
            from result in set.Problems
            where asked.ContainsKey((set.Name, result.Id))
            group result by asked[(set.Name, result.Id)].Hash;
        return byQuestion.ToDictionary(
            all => all.Key, all => (double?)all.Sum(each => each.Correct) / all.Sum(each => each.Samples));
    }
}
