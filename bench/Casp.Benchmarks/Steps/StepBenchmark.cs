using System.CommandLine;
using Casp.Backend;
using Casp.Benchmarks.Contenders;
using Casp.Recipes;

namespace Casp.Benchmarks.Steps;

/// <summary>Times one training step against its contenders, in turn.</summary>
internal sealed class StepBenchmark : Benchmark
{
    private static readonly string[] Parts =
        ["sampling", "update", "overhead", "int8", "textbook", "llamacpp", "llamacpp-q8"];

    private readonly Option<string> _shape;
    private readonly Option<string> _only;
    private readonly Option<Mixing> _mixed;
    private readonly Option<int> _prompts;
    private readonly Option<int> _repeats;
    private readonly Option<int?> _tokens;
    private readonly Option<LlamaSetup[]> _setups;

    public StepBenchmark()
        : base("step", "A training step against the textbook step, and its sampling against llama.cpp.")
    {
        _shape = ShapeFlag(Subject.Standard);
        _only = Flag("--only", string.Join(',', Parts), "What to measure. 'casp' is sampling and update.");
        _mixed = Flag("--mixed", Mixing.Both, "How many groups have a mixed reward.");
        _prompts = Count("--prompts", Workload.StandardPrompts, "Prompts, with 8 samples each.");
        _tokens = Flag<int?>("--tokens", null, "The length of every response, such as 2048. Default: 16 to 256.");
        _repeats = Count("--repeats", 1, "Runs of each phase; the median counts.");
        _setups = Flag("--llamacpp", Enum.GetValues<LlamaSetup>(), "The setups of llama.cpp to try. May be repeated.");
        TakesSettings();
    }

    protected override void Run(ParseResult arguments, Report report)
    {
        string[] only = arguments.GetRequiredValue(_only).Split(',');
        HashSet<string> parts = [.. only.SelectMany(part => part == "casp" ? Parts[..2] : [part])];
        if (parts.Except(Parts).FirstOrDefault() is string unknown)
        {
            throw new InputException($"--only does not know '{unknown}'. {Spelling.Choices(unknown, Parts)}");
        }

        var subject = new Subject(arguments.GetRequiredValue(_shape));
        Settings settings = ReadSettings(arguments);
        (int vocabulary, int prompts) = (subject.Config.Vocabulary, arguments.GetValue(_prompts));
        Workload workload = arguments.GetValue(_tokens) switch
        {
            null => Workload.Create(vocabulary, prompts),
            < 1 => throw new InputException("--tokens must be at least 1."),
            int tokens => Workload.Create(vocabulary, prompts, shortest: tokens, longest: tokens),
        };
        if (!settings.CpuKernels)
        {
            parts.ExceptWith(["int8", "llamacpp-q8"]);
        }

        report.Note("allocator", Machine.KeepFreedMemory() ? "glibc, mmap and trimming off" : "the system's defaults");
        using var engine = Engine.Create(settings);
        report.Note("machine", Machine.Describe(engine));
        report.Note("workload", $"{subject.Name}, {workload.Requests.Length} prompts, {workload.Tokens} tokens drawn");
        report.Add("matmul_gflops", Machine.ProductRate(engine, Math.Min(2048, 4 * subject.Config.Width)));

        var race = new Race(subject, settings, workload, report)
        {
            Parts = parts,
            Mixing = arguments.GetValue(_mixed),
            Repeats = arguments.GetValue(_repeats),
        };
        if (parts.Overlaps(Parts[..4]))
        {
            race.RunCasp();
        }

        if (parts.Contains("llamacpp"))
        {
            race.RunLlamaCpp(arguments.GetRequiredValue(_setups), int8: false);
        }

        if (parts.Contains("llamacpp-q8"))
        {
            race.RunLlamaCpp(arguments.GetRequiredValue(_setups), int8: true);
        }

        if (parts.Contains("textbook"))
        {
            race.RunTextbook();
        }
    }
}
