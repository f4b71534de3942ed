using Casp.Planning;
using Casp.Reports;
using Casp.Sampling;
using static Casp.Sampling.MemoryEstimate;

namespace Casp.Cli.Output;

/// <summary>What <c>casp train --dry-run</c> prints.</summary>
internal static class PlanView
{
    public static object Json(DryRun run, string? model) => new
    {
        model,
        ranks = run.Sharding.Ranks,
        dtype = Type(run),
        weights = run.Weights,
        trained_weights = run.Trained,
        longest_tokens = run.Longest,
        gradients = run.Sharding.WholeGradients ? "whole" : "sharded",
        rank_bytes = new
        {
            weights = run.Plan.Memory.Weights,
            optimizer = run.Plan.Memory.Optimizer,
            activations = run.Plan.Memory.Activations,
            cache = run.Plan.Memory.Cache,
            temporaries = run.Plan.Memory.Temporaries ?? 0,
            total = run.Plan.Memory.Total,
            host = run.Plan.Memory.Host,
        },
        fits = run.Limit is long limit ? run.Plan.Memory.Total <= limit : (bool?)null,
        checkpoint_bytes = run.CheckpointBytes,
        gradient_traffic_bytes = run.GradientTraffic,
        weight_traffic_bytes = run.WeightTraffic,
    };

    public static string Text(DryRun run, string? model)
    {
        MemoryEstimate memory = run.Plan.Memory;
        List<string> lines =
        [
            $"{model}: {run.Weights / 1e6:0.#}M weights in {Type(run)}, of which "
                + $"{run.Trained / 1e6:0.#}M are trained, on {Wording.Count(run.Sharding.Ranks, "rank")}.",
            Tables.Format(
            [
                ["each rank holds", "up to"],
                ["weights", Gigabytes(memory.Weights)],
                ["gradients and optimiser", Gigabytes(memory.Optimizer)],
                [$"activations, at {run.Longest} tokens a sequence", Gigabytes(memory.Activations)],
                [memory.Temporaries is null ? "KV cache" : "or else the KV cache", Gigabytes(memory.Cache)],
                ["temporaries", Gigabytes(memory.Temporaries ?? 0)],
                ["in all, with the runtime", Gigabytes(memory.Total)],
            ]),
        ];
        if (memory.Host > 0)
        {
            lines.Add($"Each rank also keeps {Gigabytes(memory.Host)} in the host's memory.");
        }

        if (run.Sharding.Ranks > 1)
        {
            (string kind, string when) =
                run.Sharding.WholeGradients ? ("whole", "update") : ("sharded", "micro-batch");
            lines.Add($"Gradients are {kind}: a rank sends {Gigabytes(run.GradientTraffic)} for each {when}, and "
                + $"{Gigabytes(run.WeightTraffic)} of weights for each update.");
        }

        lines.Add($"A checkpoint takes {Gigabytes(run.CheckpointBytes)}.");
        lines.Add(run.Limit is not long limit ? "Set memory_mb to a rank's memory, and the plan is made to suit it."
            : memory.Total <= limit ? $"This fits in {Gigabytes(limit)} (memory_mb)."
            : $"This does not fit in {Gigabytes(limit)} (memory_mb). docs/scaling.md lists what helps.");
        return string.Join('\n', lines);
    }

    private static string Type(DryRun run) => run.Plan.Settings.Dtype.ToString().ToLowerInvariant();
}
