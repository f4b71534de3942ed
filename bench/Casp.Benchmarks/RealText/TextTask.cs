using System.Diagnostics;
using System.Text.Json;
using System.Text.Json.Nodes;
using Casp.Runs;

namespace Casp.Benchmarks.RealText;

/// <summary>A training run on real text, as a user starts it.</summary>
/// <param name="Name">Names its measures.</param>
/// <param name="Steps">How many it takes, unless the benchmark is told otherwise.</param>
/// <param name="Arguments">Those of <c>casp train</c>.</param>
internal sealed record TextTask(string Name, int Steps, string[] Arguments)
{
    public static readonly string[] Names = ["sql", "agent", "gsm8k"];

    /// <summary>The command of this checkout.</summary>
    public static string[] Own => ["dotnet", Path.Combine(AppContext.BaseDirectory, "Casp.Cli.dll")];

    /// <summary>Makes a task's data and its starting model in a folder, unless they are there.</summary>
    public static TextTask Prepare(string name, string folder, string model, string gsm8k)
    {
        string rewards = Path.Combine(AppContext.BaseDirectory, "RealText", "rewards.py");
        File.Copy(rewards, Path.Combine(folder, "rewards.py"), overwrite: true);
        void Make(string output, params string[] command)
        {
            if (!Directory.Exists(Path.Combine(folder, output)))
            {
                Run([.. Own, .. command, "--out", output], folder);
            }
        }

        if (name == "gsm8k")
        {
            string[] grpo = Keys("method=grpo rollout.prompts=8 rollout.samples=8 rollout.max_tokens=256");
            return new(name, 3, ["--model", model, "--data", gsm8k, "--reward", "rewards.py:mixed", .. grpo]);
        }

        Make("sql", "generate", "sql");
        string sft = name == "agent" ? "sql-agent-sft" : "sql-sft", start = name + "-start";
        Make(sft, "sft", "cpu/" + sft, "--model", model);

        // An older build could not open the run around the adapter, whose recipe may have newer keys.
        Directory.CreateDirectory(Path.Combine(folder, start));
        foreach (string file in Directory.GetFiles(Path.Combine(folder, sft, "model")))
        {
            File.Copy(file, Path.Combine(folder, start, Path.GetFileName(file)), overwrite: true);
        }

        if (name == "agent")
        {
            return new(name, 12, ["cpu/sql-agent", "--model", start]);
        }

        WriteConversations(folder);
        string[] keys = Keys("method=grpo rollout.prompts=4 rollout.samples=8 rollout.max_tokens=56 "
            + "rollout.quantization=int8 lora.rank=8 optimizer.learning_rate=2e-4");
        return new(name, 48, ["--model", start, "--data", "sql.jsonl", "--reward", "rewards.py:sql", .. keys]);
    }

    public static string[] Set(string assignment) => ["--set", assignment];

    public static string[] Keys(string assignments) => [.. assignments.Split(' ').SelectMany(Set)];

    /// <summary>The metrics of each step but the first, which compiles the code and touches the memory.</summary>
    public StepRecord[] Train(string[] program, string folder, string run, string[] more)
    {
        Run([.. program, "train", .. Arguments, "--out", run, "--steps", $"{Steps}", .. more], folder);
        return [.. MetricsLog.Read(Path.Combine(folder, run)).Skip(1)];
    }

    /// <summary>The SQL problems in a layout that any release reads.</summary>
    private static void WriteConversations(string folder)
    {
        static string Conversation(JsonNode row) => JsonSerializer.Serialize(new
        {
            prompt = new[]
            {
                new { role = "system", content = row["system"] }, new { role = "user", content = row["question"] },
            },
            answer = row["answer"],
        });

        IEnumerable<string> rows = File.ReadLines(Path.Combine(folder, "sql", "train.jsonl"));
        File.WriteAllLines(Path.Combine(folder, "sql.jsonl"), rows.Select(line => Conversation(JsonNode.Parse(line)!)));
    }

    private static void Run(string[] command, string folder)
    {
        using Process process = Process.Start(new ProcessStartInfo(command[0], command[1..])
        {
            WorkingDirectory = folder,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        })!;
        process.BeginOutputReadLine();
        string log = process.StandardError.ReadToEnd();
        process.WaitForExit();
        if (process.ExitCode != 0)
        {
            throw new InputException($"'{string.Join(' ', command)}' failed:\n{log}");
        }
    }
}
