using Casp.Backend;
using Casp.Backend.Cpu;
using Casp.Benchmarks.Contenders;
using Casp.Models;
using Casp.Recipes;
using Casp.Sampling;
using Casp.Scoring;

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

    private Settings InInt8 => settings with { Rollout = settings.Rollout with { Quantization = Quantization.Int8 } };

    public void RunCasp()
    {
        using var engine = Engine.Create(settings);
        using Decoder model = subject.Load(engine, training: true);
        using var step = new CaspStep(model, settings);
        step.WarmUp(workload.Vocabulary, updates: Parts.Contains("update") || Parts.Contains("overhead"));
        Episode[][] responses = workload.InventResponses();
        if (Parts.Contains("sampling"))
        {
            double seconds = Time("sampling", () => responses = step.Sample(workload));
            report.Add("sampling_tokens_per_second", workload.Tokens / seconds);
        }

        if (Parts.Contains("int8"))
        {
            using var quantised = new CaspStep(model, InInt8);
            quantised.WarmUp(workload.Vocabulary, updates: false);
            report.Note("int8_instructions", Int8Matrix.Instructions);
            Time("int8_sampling", () => quantised.Sample(workload));
        }

        foreach (bool mixed in Parts.Contains("update") ? Variants : [])
        {
            Experience[][] groups = Workload.Reward(responses, mixed);
            double seconds = Time("update", () => step.Update(groups), mixed);
            double rate = Workload.UsefulFlops(subject.Config, groups) / seconds / 1e9;
            report.Add(Name("update_gflops", mixed), rate);
            report.Add(Name("update_efficiency", mixed), rate / report["matmul_gflops"], Target.AtLeast(0.6));
            report.Add(Name("step_seconds", mixed), report["sampling_seconds"] + seconds);
            report.Add(Name("int8_step_seconds", mixed), report["int8_sampling_seconds"] + seconds);
            foreach (string kind in (string[])["", "int8_"])
            {
                double? sampling = report[kind + "sampling_seconds"];
                double? serial = (sampling * report[kind + "sampling_serial_share"])
                    + (seconds * report[Name("update_serial_share", mixed)]);
                report.Add(Name(kind + "step_serial_share", mixed), serial / (sampling + seconds));
            }
        }

        if (Parts.Contains("overhead"))
        {
            (double casp, double grpo) =
                step.CompareMethods(Workload.Reward(responses, Variants[0]), Repeats);
            double? sampling = report["sampling_seconds"];
            report.Add("casp_overhead_update_alone", casp / grpo);
            report.Add("casp_overhead", (sampling + casp) / (sampling + grpo), Target.AtMost(1.02));
        }

        report.Add("peak_memory_mb", Machine.PeakBytes / 1e6);
    }

    /// <summary>The textbook step does the same work whether or not groups are mixed.</summary>
    public void RunTextbook()
    {
        using var engine = Engine.Create(settings);
        using TextbookStep step = CheckedTextbook(engine);
        Episode[][] responses = [];
        double sampling = Clock.Median(Repeats, () => responses = step.Sample(workload));
        report.Add("textbook_sampling_seconds", sampling);
        Experience[][] groups = Workload.Reward(responses, Variants[0]);
        double update = Clock.Median(Repeats, () => step.Update(groups));
        report.Add("textbook_update_seconds", update);
        report.Add("textbook_step_seconds", sampling + update);

        bool bf16 = engine.Precision == Precision.Bf16;
        foreach (bool mixed in Variants)
        {
            Target? target = bf16 ? Target.AtLeast(mixed ? 2.5 : 4) : null;
            report.Add(Name("step_speedup", mixed), (sampling + update) / report[Name("step_seconds", mixed)], target);
            double? speedup = (sampling + update) / report[Name("int8_step_seconds", mixed)];
            report.Add(Name("int8_step_speedup", mixed), speedup, Target.AtLeast(mixed ? 5 : 8));
        }
    }

    /// <summary>
    /// Samples 64 sequences and 8, whatever the step's own number. Our int8 meets llama.cpp's Q8_0, and our full
    /// weights the quicker of its f16 and bf16.
    /// </summary>
    public void RunLlamaCpp(LlamaSetup[] setups, bool int8)
    {
        if (!LlamaCpp.IsAvailable)
        {
            report.Note("llamacpp", "not measured, because it needs libgomp.so.1");
            return;
        }

        using var engine = Engine.Create(settings);
        using Decoder model = subject.Load(engine, training: true);
        using var ours = new CaspStep(model, int8 ? InInt8 : settings);
        using var theirs = new LlamaSampling(subject, int8);
        report.Note("llamacpp_instructions", LlamaCpp.Instructions);
        ours.Sample(Workload.WarmUp(workload.Vocabulary));
        foreach (int prompts in (int[])[Workload.StandardPrompts, 1])
        {
            Target? target = int8 && prompts > 1 ? Target.AtLeast(1.5)
                : int8 || prompts > 1 ? Target.AtLeast(1.2)
                : null;
            string suffix = (int8 ? "_int8" : "") + (prompts == 1 ? "_8" : "");
            var batch = Workload.Create(workload.Vocabulary, prompts);
            (string setup, Func<Workload, double> peer, double first) = theirs.Quickest(batch, setups);

            // The two take turns, and the trial that chose the setup is the peer's first.
            (double Peer, double Own)[] turns =
            [
                .. Enumerable.Range(0, Repeats)
                    .Select(i => (i == 0 ? first : peer(batch), Clock.Time(() => ours.Sample(batch)))),
            ];
            double seconds = Clock.Median(turns.Select(turn => turn.Own));
            double peers = Clock.Median(turns.Select(turn => turn.Peer));
            report.Add("sampling_tokens_per_second" + suffix, batch.Tokens / seconds);
            report.Note("llamacpp_setup" + suffix, setup);
            report.Add("llamacpp_tokens_per_second" + suffix, batch.Tokens / peers);
            report.Add("sampling_vs_llamacpp" + suffix, peers / seconds, target);
        }
    }

    /// <summary>A short run shows that the textbook step has our loss and gradient, and warms it up.</summary>
    private TextbookStep CheckedTextbook(Engine engine)
    {
        using Decoder model = subject.Load(engine, training: true);
        var step = new TextbookStep(model, settings);
        (double loss, double gradient) = Agreement.Measure(model, step, settings);
        var tolerance = Target.AtMost(engine.Precision == Precision.Bf16 ? 0.1 : 0.001);
        report.Add("textbook_loss_error", loss, tolerance);
        report.Add("textbook_gradient_error", gradient, tolerance);
        var warmUp = Workload.WarmUp(workload.Vocabulary);
        step.Update(Workload.Reward(step.Sample(warmUp), mixed: true));
        return step;
    }

    /// <summary>
    /// Reports a phase's seconds, and two shares of them: the serial one, which is outside the kernels or in one with a
    /// single task, and the narrow one, in kernels that have several tasks but fewer than there are threads.
    /// </summary>
    private double Time(string phase, Action work, bool mixed = false)
    {
        (double parallel, double narrow, double seconds) = (0, 0, 0);
        Threads.Observer = (tasks, spent) =>
        {
            parallel += tasks > 1 ? spent : 0;
            narrow += tasks > 1 && tasks < Threads.Count ? spent : 0;
        };
        double all = Clock.Time(() => seconds = Clock.Median(Repeats, work));
        Threads.Observer = null;
        report.Add(Name(phase + "_seconds", mixed), seconds);
        report.Add(Name(phase + "_serial_share", mixed), settings.CpuKernels ? 1 - (parallel / all) : null);
        report.Add(Name(phase + "_narrow_share", mixed), narrow > 0 ? narrow / all : null);
        return seconds;
    }

    private static string Name(string measure, bool mixed) => mixed ? measure + "_mixed" : measure;
}
