using System.CommandLine;
using Casp.Evaluation;
using Casp.Problems;
using Casp.Verifiers.Mathematics;

namespace Casp.Benchmarks;

/// <summary>Times the math verifier on one thread.</summary>
internal sealed class VerifierBenchmark : Benchmark
{
    private readonly Option<string[]> _files;
    private readonly Option<int> _count;

    public VerifierBenchmark()
        : base("verifiers", "Math responses verified a second, on one core.")
    {
        _files = Flag<string[]>("--responses", [], "Files of responses and answers, as 'casp grade' reads them.");
        _files.AllowMultipleArgumentsPerToken = true;
        _count = Count("--count", 20_000, "How many responses to generate, if no file is given.");
    }

    protected override void Run(ParseResult arguments, Report report)
    {
        string[] files = arguments.GetRequiredValue(_files);
        var reader = new ResponseFile(new DataOptions(), null, null);
        StoredResponse[] Read(string file) => reader.Read(file, Console.Error.WriteLine);
        (Problem Problem, string Text)[] responses = files.Length == 0
            ? [.. Enumerable.Range(0, arguments.GetValue(_count)).Select(Generate)]
            : [.. files.SelectMany(Read).Select(r => (r.Problem, r.Text))];

        // Warmed up on other responses, so that nothing that is timed has been seen before.
        var verifier = new MathVerifier();
        foreach ((Problem problem, string text) in Enumerable.Range(-1000, 1000).Select(Generate))
        {
            verifier.Verify(problem, text);
        }

        int right = 0;
        double[] seconds =
            [.. responses.Select(r => Clock.Time(() => right += verifier.Verify(r.Problem, r.Text).Correct ? 1 : 0))];
        report.Note("source", files.Length == 0 ? "generated; every second one is right" : string.Join(", ", files));
        report.Add("responses", responses.Length);
        report.Add("mean_characters", responses.Average(response => response.Text.Length));
        report.Add("accuracy", (double)right / responses.Length);
        report.Add("responses_per_second", responses.Length / seconds.Sum());
        report.Add("slowest_ms", 1000 * seconds.Max());
    }

    /// <summary>A page of working, and an answer that is spelled differently from the gold.</summary>
    private static (Problem, string) Generate(int index)
    {
        var random = new RandomStream(RandomStream.Seed("response", index));
        int a = 2 + random.Next(900), b = 2 + random.Next(90), c = a + (index & 1);
        (string gold, string answer) = random.Next(6) switch
        {
            0 => ($"{a}", $"{c}.0"),
            1 => ($@"\frac{{{a}}}{{{b}}}", $@"\dfrac{{{2 * c}}}{{{2 * b}}}"),
            2 => ($@"{b}\sqrt{{{a}}}", $@"\sqrt{{{b * b * c}}}"),
            3 => ($"(x+{a})(x+{b})", $"x^2 + {c + b}x + {c * b}"),
            4 => ($@"[-{b}, {a})", $@"\left[ -{b}, {c} \right)"),
            _ => ($@"\frac{{{a}\pi}}{{2}}", $@"{c / 2.0}\pi"),
        };
        IEnumerable<string> steps = Enumerable.Range(1, 20)
            .Select(step => $@"Step {step}: expanding it all gives $\frac{{{a}}}{{{step}}} y = {random.Next(999)}$.");
        string text = $"{string.Join('\n', steps)}\nSo it is $\\boxed{{{answer}}}$.";
        return (new Problem($"{index}", "Simplify.", gold), text);
    }
}
