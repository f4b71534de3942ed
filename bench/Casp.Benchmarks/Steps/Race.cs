using Casp.Backend;
using Casp.Benchmarks.Contenders;
using Casp.Models;
using Casp.Recipes;
using Casp.Sampling;
using Casp.Training;

namespace Casp.Benchmarks.Steps;

/// <summary>How many groups have a mixed reward: half, all, or each of those in turn.</summary>
internal enum Mixing
{
    Half,
    All,
    Both,
}

/// <summary>Runs the contenders on one workload. A phase that two variants share is timed once.</summary>
internal sealed class Race(Subject subject, Settings settings, Workload workload, Report report)
{
    public required IReadOnlySet<string> Parts { get; init; }

    public required Mixing Mixing { get; init; }

    public required int Repeats { get; init; }

    private bool[] Variants => Mixing == Mixing.Both ? [false, true] : [Mixing == Mixing.All];

    public void RunCasp()
    {
        using var engine = Engine.Create(settings);
        using Decoder model = subject.Load(engine, training: true);
        using var step = new CaspStep(model, settings);
        step.WarmUp(workload.Vocabulary);
        Rollout[][] responses = workload.InventResponses();
        if (Parts.Contains("sampling"))
        {
            double seconds = Clock.Median(Repeats, () => responses = step.Sample(workload));
            report.Add("sampling_seconds", seconds);
            report.Add("sampling_tokens_per_second", workload.Tokens / seconds);
        }

        foreach (bool mixed in Parts.Contains("update") ? Variants : [])
        {
            Experience[][] groups = workload.Reward(responses, step.Objective.Advantage, mixed);
            double seconds = Clock.Median(Repeats, () => step.Update(groups));
            double rate = Workload.UsefulFlops(subject.Config, groups) / seconds / 1e9;
            report.Add(Name("update_seconds", mixed), seconds);
            report.Add(Name("update_gflops", mixed), rate);
            report.Add(Name("update_efficiency", mixed), rate / report["matmul_gflops"], Target.AtLeast(0.6));
            report.Add(Name("step_seconds", mixed), report["sampling_seconds"] + seconds);
        }

        if (Parts.Contains("overhead"))
        {
            (double casp, double grpo) =
                step.CompareMethods(workload.Reward(responses, step.Objective.Advantage, Variants[0]), Repeats);
            double? sampling = report["sampling_seconds"];
            report.Add("casp_overhead_update_alone", casp / grpo);
            report.Add("casp_overhead", (sampling + casp) / (sampling + grpo), Target.AtMost(1.02));
        }
    }

    private static string Name(string measure, bool mixed) => mixed ? measure + "_mixed" : measure;
}
