using System.CommandLine;
using System.Text.Json;

namespace Casp.Benchmarks.Steps;

/// <summary>Shows that a step's time grows with its prompts, and its memory does not.</summary>
internal sealed class ScaleBenchmark : Benchmark
{
    private readonly Option<string> _shape;
    private readonly Option<int> _prompts;

    public ScaleBenchmark()
        : base("scale", "Time and peak memory of a step with ten times the prompts.")
    {
        _shape = ShapeFlag(Subject.Standard);
        _prompts = Count("--prompts", Workload.StandardPrompts, "Prompts of the smaller step.");
        TakesSettings();
    }

    protected override void Run(ParseResult arguments, Report report)
    {
        (double Seconds, double Memory) Step(int prompts)
        {
            string shape = arguments.GetRequiredValue(_shape);
            JsonElement step = Spawn(
                arguments, "step", "--only", "casp", "--mixed", "half", "--shape", shape, "--prompts", $"{prompts}");
            double seconds = step.GetProperty("step_seconds").GetDouble();
            double memory = step.GetProperty("peak_memory_mb").GetDouble();
            report.Add($"step_seconds_{prompts}", seconds);
            report.Add($"peak_memory_mb_{prompts}", memory);
            return (seconds, memory);
        }

        var small = Step(arguments.GetValue(_prompts));
        var large = Step(10 * arguments.GetValue(_prompts));
        report.Add("time_ratio", large.Seconds / small.Seconds, Target.AtMost(10.5));
        report.Add("memory_ratio", large.Memory / small.Memory, Target.AtMost(1.05));
    }
}
