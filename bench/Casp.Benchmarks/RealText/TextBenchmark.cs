using System.CommandLine;
using Casp.Runs;

namespace Casp.Benchmarks.RealText;

/// <summary>
/// Times whole training runs of a real model. They show what random weights cannot: prefixes that repeat, guesses that
/// come true and peaked distributions.
/// </summary>
internal sealed class TextBenchmark : Benchmark
{
    public const string Model = "HuggingFaceTB/SmolLM2-135M-Instruct", Gsm8k = "openai/gsm8k";

    /// <summary>Holds the activations of all of a GSM8K step in SmolLM2 in bf16.</summary>
    private const string Reuse = "update.activation_cache_mb=5500";

    private readonly Option<string> _model;
    private readonly Option<string> _gsm8k;
    private readonly Option<string[]> _only;
    private readonly Option<string?> _against;
    private readonly Option<string?> _out;
    private readonly Option<int?> _steps;
    private readonly Option<int> _turns;

    public TextBenchmark()
        : base("text", "Steps of the SQL task, the agent's task and GSM8K, and the tokens that they compute.")
    {
        _model = Flag("--model", Model, "A hub id or a folder.");
        _gsm8k = Flag("--gsm8k", Gsm8k, "A hub id or a file.");
        _only = Flag("--only", TextTask.Names, "A task. May be repeated.");
        _only.AcceptOnlyFromAmong(TextTask.Names);
        _against = Flag<string?>("--against", null, "Another build's casp command, which takes turns with this one.");
        _out = Flag<string?>("--out", null, "A folder that keeps the runs. Default: they are deleted.");
        _steps = Flag<int?>("--steps", null, "Of each run, at least 2. Default: 48, 12 and 3.");
        _turns = Count("--turns", 1, "Runs of each task, with the seeds from 0 on.");
        TakesSettings();
    }

    /// <summary>The runs start in a folder of their own, where a relative path would lead nowhere.</summary>
    private static string Anchored(string name) => Path.Exists(name) ? Path.GetFullPath(name) : name;

    protected override void Run(ParseResult arguments, Report report)
    {
        if (arguments.GetValue(_steps) < 2)
        {
            throw new InputException("--steps must be at least 2, because a run's first step is not timed.");
        }

        string? kept = arguments.GetValue(_out);
        DirectoryInfo folder =
            kept is null ? Directory.CreateTempSubdirectory("casp-bench-") : Directory.CreateDirectory(kept);
        try
        {
            (string model, string gsm8k) = (arguments.GetRequiredValue(_model), arguments.GetRequiredValue(_gsm8k));
            foreach (string name in arguments.GetRequiredValue(_only))
            {
                var task = TextTask.Prepare(name, folder.FullName, Anchored(model), Anchored(gsm8k));
                task = task with { Steps = arguments.GetValue(_steps) ?? task.Steps };
                Race(task, folder.FullName, arguments, report);
            }
        }
        finally
        {
            (kept is null ? folder : null)?.Delete(recursive: true);
        }
    }

    private void Race(TextTask task, string folder, ParseResult arguments, Report report)
    {
        List<(string Name, string[] Program, string[] Keys)> contenders = [(task.Name, TextTask.Own, [])];
        contenders.AddRange(task.Name == "gsm8k" ? [("gsm8k_reusing", TextTask.Own, TextTask.Keys(Reuse))] : []);
        string other = task.Name + "_other";
        contenders.AddRange(arguments.GetValue(_against) is string path ? [(other, [Anchored(path)], [])] : []);

        var steps = contenders.ToDictionary(each => each.Name, _ => new List<StepRecord>());
        for (int turn = 0; turn < arguments.GetValue(_turns); turn++)
        {
            foreach ((string name, string[] program, string[] keys) in contenders)
            {
                string[] settings =
                    [.. keys, .. Assignments(arguments).Append($"seed={turn}").SelectMany(TextTask.Set)];
                StepRecord[] run = task.Train(program, folder, $"{name}-{turn}", settings);
                string times = string.Join(' ', run.Select(step => $"{step["seconds"]:0.00}"));
                report.Note($"{name}_{turn}_step_seconds", times);
                steps[name].AddRange(run);
            }
        }

        // Rounding makes two builds draw different responses, so the ratio is also given for each sampled token.
        double? Mean(string name, string metric) => steps.GetValueOrDefault(name)?.Average(step => step[metric]);
        foreach (string name in steps.Keys)
        {
            string[] metrics =
            [
                "seconds", "sample_seconds", "update_seconds", "response_tokens", "sample_episode_tokens",
                "sample_computed_tokens", "update_episode_tokens", "update_computed_tokens", "reused_tokens",
            ];
            Array.ForEach(metrics, metric => report.Add($"{name}_{metric}", Mean(name, metric)));
            double? speedup = name == other ? null : Mean(other, "seconds") / Mean(name, "seconds");
            report.Add($"{name}_speedup", speedup);
            double? lengths = Mean(name, "response_tokens") / Mean(other, "response_tokens");
            report.Add($"{name}_speedup_per_token", speedup * lengths);
        }
    }
}
