using System.CommandLine;
using System.Diagnostics;
using Casp.Backend;
using Casp.Benchmarks.Contenders;
using Casp.Models;
using Casp.Recipes;

namespace Casp.Benchmarks.Steps;

/// <summary>Times a step alone and beside a process that keeps one core busy, in turn.</summary>
internal sealed class BusyBenchmark : Benchmark
{
    private readonly Option<string> _shape;
    private readonly Option<int> _prompts;
    private readonly Option<int> _tokens;
    private readonly Option<int> _repeats;
    private readonly Option<bool> _spin = new("--spin") { Hidden = true };

    public BusyBenchmark()
        : base("busy", "A training step beside one busy process, against the same step alone.")
    {
        _shape = ShapeFlag(Subject.Standard);
        _prompts = Count("--prompts", 4, "Prompts, with 8 samples each.");
        _tokens = Count("--tokens", 48, "The length of the longest response.");
        _repeats = Count("--repeats", 3, "Turns; the median counts.");
        Add(_spin);
        TakesSettings();
    }

    protected override void Run(ParseResult arguments, Report report)
    {
        if (arguments.GetValue(_spin))
        {
            Spin();
            return;
        }

        Settings settings = ReadSettings(arguments);
        using var engine = Engine.Create(settings);
        using Decoder model = new Subject(arguments.GetRequiredValue(_shape)).Load(engine, training: true);
        using var step = new CaspStep(model, settings);
        var workload = Workload.Create(
            model.Config.Vocabulary, arguments.GetValue(_prompts), 30, shortest: 1, arguments.GetValue(_tokens));
        void Step() => step.Update(Workload.Reward(step.Sample(workload), mixed: false));
        report.Note("machine", Machine.Describe(engine));

        // A small model takes many steps in a turn, so that the system has time to place the threads.
        Step();
        int steps = (int)Math.Ceiling(2 / Clock.Time(Step));
        double Turn() => Clock.Time(() => Enumerable.Range(0, steps).ToList().ForEach(_ => Step())) / steps;
        (double Alone, double Beside)[] turns =
            [.. Enumerable.Range(0, arguments.GetValue(_repeats)).Select(_ => (Turn(), Beside(Turn)))];
        report.Add("alone_seconds", Clock.Median(turns.Select(turn => turn.Alone)));
        report.Add("busy_seconds", Clock.Median(turns.Select(turn => turn.Beside)));
        report.Add("busy_ratio", report["busy_seconds"] / report["alone_seconds"], Target.AtMost(2));
    }

    /// <summary>Until its input ends, so that it cannot outlive the benchmark.</summary>
    private static void Spin()
    {
        Task end = Task.Run(Console.In.ReadToEnd);
        Console.WriteLine();
        while (!end.IsCompleted)
        {
            _ = Stopwatch.GetTimestamp();
        }
    }

    private double Beside(Func<double> work)
    {
        var start = new ProcessStartInfo("dotnet", [typeof(Benchmark).Assembly.Location, Name, _spin.Name])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
        };
        using Process other = Process.Start(start)!;
        other.StandardOutput.ReadLine();
        double seconds = work();
        bool lasted = !other.HasExited;
        other.StandardInput.Close();
        other.WaitForExit();
        return lasted ? seconds : throw new InvalidOperationException("The busy process ended too soon.");
    }
}
