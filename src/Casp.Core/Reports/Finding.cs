using Casp.Evaluation;
using Casp.Statistics;
using static Casp.Reports.Wording;

namespace Casp.Reports;

/// <summary>The sentences that a report opens with. They claim only what the intervals support.</summary>
internal static class Finding
{
    /// <summary>
    /// How the best trained model compares with the first, with the one that it started from and with GRPO, and how its
    /// greedy answers do. In a study of methods, the comparison with GRPO comes first.
    /// </summary>
    public static string[] Of(Comparison comparison, bool grpoFirst)
    {
        if (comparison.Models is [ComparedModel only])
        {
            List<string> scores = [.. comparison.Ends.Select(k => $"{Percent(only.PassAtK[k].Value)}% at pass@{k}")];
            if (comparison.GreedyOf(only) is ComparedModel greedy)
            {
                scores.Add($"{Percent(greedy.PassAtK[1].Value)}% with greedy answers");
            }

            return [$"{only.Name} scores {List(scores)}."];
        }

        ComparedModel best = Contenders(comparison).MaxBy(model => model.PassAtK[comparison.Ends[^1]].Value)!;
        ComparedModel start = comparison.StartOf(best);
        ComparedModel[] grpo = [.. comparison.Models.Where(model => model.Name == comparison.Baselines[^1])];
        ComparedModel[] others = grpoFirst ? [.. grpo, comparison.Models[0]] : [comparison.Models[0], start, .. grpo];
        return
        [
            .. others.Distinct().Where(other => other != best).Select(other => Against(best, other, comparison.Ends)),
            .. Greedy(comparison.GreedyOf(best), grpoFirst ? null : comparison.GreedyOf(start)),
        ];
    }

    public static string[] Of(IReadOnlyList<TrainingSummary> runs) => runs.Count switch
    {
        0 => ["These evaluations have nothing in common to score."],
        <= 3 => [.. runs.Select(Validated).OfType<string>(), .. runs.Select(Trained)],
        _ => [$"{runs.Count(run => run.CollapseStep is not null)} of {runs.Count} models warned of collapse."],
    };

    /// <summary>What the finding rests on, and what its intervals leave out.</summary>
    public static string Basis(Comparison comparison, bool namesTheBest)
    {
        int[] seeds = [.. comparison.Models.Where(m => m.Source.Method is not null).Select(model => model.Seeds)];
        string cover = comparison.Models.All(model => model.Seeds == 1)
            ? seeds.Length == 0 ? "problems" : "problems only: with one seed, another run may come out differently"
            : seeds.Contains(1) ? "problems, and seeds for the models that have several" : "problems and seeds";
        int rivals = Contenders(comparison).Length;
        string chosen = namesTheBest && rivals > 1
            ? $" The model named has the highest pass@{comparison.Ends[^1]} of {rivals}, which flatters it."
            : "";
        return $"On {comparison.Scope}. The 95% intervals cover {cover}.{chosen}";
    }

    /// <summary>Those of the first kind that there is: other methods of RL, GRPO, or any but the first.</summary>
    private static ComparedModel[] Contenders(Comparison comparison) =>
    [
        .. comparison.Models.Skip(1)
            .GroupBy(model => model.Source.Method is null or "sft" ? 0 : model.Name == comparison.Baselines[^1] ? 1 : 2)
            .MaxBy(kind => kind.Key)?.AsEnumerable() ?? [],
    ];

    private static string Against(ComparedModel model, ComparedModel baseline, int[] ks)
    {
        Dictionary<int, Difference> gaps = ks.ToDictionary(k => k, k => model.Against(baseline, k));
        string verdict = ks.Any(k => gaps[k].Clear)
            ? List([.. ks.Select(k => Clause(gaps[k], $"at pass@{k}"))])
            : $"shows no clear difference at pass@{string.Join(" or pass@", ks)}";
        if (ks.All(k => gaps[k].Clear))
        {
            verdict = verdict.Replace(" and is ", " and ", StringComparison.Ordinal);
        }

        return $"Against {baseline.Name}, {model.Name} {verdict}.";
    }

    private static string Clause(Difference gap, string where) => gap.Clear
        ? $"is {Percent(Math.Abs(gap.Value))} points {(gap.Value > 0 ? "higher" : "lower")} {where}"
        : $"shows no clear difference {where}";

    /// <summary>Much of what RL gains in pass@1 is often there before it, in the likeliest answer.</summary>
    private static string[] Greedy(ComparedModel? model, ComparedModel? start)
    {
        if (model is null || start is null || model == start)
        {
            return [];
        }

        Difference gap = model.Against(start, 1);
        return
        [
            $"With greedy answers, {model.Name} {Clause(gap, gap.Clear ? "than" : "from")} {start.Name}: "
            + $"{Percent(model.PassAtK[1].Value)}% against {Percent(start.PassAtK[1].Value)}%.",
        ];
    }

    private static string? Validated(TrainingSummary run)
    {
        IEnumerable<string> moves = (run.Validation ?? []).Select(at =>
            $"pass@{at.Key} {(at.Key == 1 ? "went " : "")}from {Percent(at.Value.Start)}% to {Percent(at.Value.End)}%");
        return run.Validation is null ? null : $"On validation problems, the {run.Name} run's {List([.. moves])}.";
    }

    private static string Trained(TrainingSummary run)
    {
        string metric = run.Metrics.ContainsKey("reward") ? "reward" : "loss";
        string collapse = run.CollapseStep is int step ? $", and its candidates were collapsing by step {step}" : "";
        return run.Metrics.TryGetValue(metric, out Change? change)
            ? $"In {Count(run.Steps, "step")}, the {metric} of the {run.Name} run "
                + $"went from {change.Describe("to")}{collapse}."
            : $"The {run.Name} run has not finished a step.";
    }
}
