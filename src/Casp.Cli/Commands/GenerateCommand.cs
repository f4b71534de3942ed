using System.CommandLine;
using Casp.Cli.Generators;
using Casp.Cli.Generators.Sql;
using Casp.Cli.Output;
using Casp.Runs;

namespace Casp.Cli.Commands;

internal sealed class GenerateCommand : CaspCommand
{
    private static readonly OrderedDictionary<string, CountdownPuzzles> Countdowns = new()
    {
        ["countdown"] = CountdownPuzzles.Easy,
        ["countdown-hard"] = CountdownPuzzles.Hard,
        ["countdown-short"] = CountdownPuzzles.Short,
    };

    private readonly Argument<string> _task = new("TASK")
    {
        Description = "arithmetic: small sums, differences and products. countdown: the demo's puzzles. "
            + "countdown-hard: with larger numbers. countdown-short: with three numbers. "
            + "sql: questions about a small SQLite database, which are answered with queries.",
    };

    private readonly Option<string> _out;

    public GenerateCommand()
        : base(
            "generate",
            "Write practice problems, split for training, validation and test.",
            "casp generate arithmetic --out arithmetic")
    {
        _task.AcceptOnlyFromAmong(["arithmetic", .. Countdowns.Keys, "sql"]);
        Add(_task);
        _out = Flag<string>("--out", "DIR", "A new or empty folder.", required: true);
        KeyFlag("--seed", "seed", "S", "Of the split. Default: 0.");
    }

    public override void Run(ParseResult arguments, Terminal terminal, CancellationToken cancel)
    {
        long seed = ReadRecipe(arguments).Settings.Seed;
        string folder = arguments.GetRequiredValue(_out);
        OutputFolder.CreateEmpty(folder);
        string task = arguments.GetRequiredValue(_task);
        if (task == "arithmetic")
        {
            ArithmeticFacts.Write(folder, seed);
        }
        else if (task == "sql")
        {
            SqlTask.Write(folder, seed);
            string database = Path.Combine(folder, SqlTask.DatabaseName);
            terminal.Log($"{database} is the database that the questions are about. Keep it beside them.");
            terminal.Log($"{Path.Combine(folder, SqlAgentRows.Folder)} has questions for a model with the sql tool.");
        }
        else
        {
            CountdownPuzzles puzzles = Countdowns[task];
            puzzles.Write(folder, seed);
            string model = Path.Combine(folder, "untrained");
            puzzles.Model.Write(model, seed: 0);
            terminal.Log($"{model} is a tiny model for these puzzles, which 'casp sft' can teach.");
        }

        var files = Directory.GetFiles(folder, "*.jsonl").Order(StringComparer.Ordinal)
            .Select(path => new { Path = path, Problems = File.ReadLines(path).Count() }).ToArray();
        Print(
            arguments,
            terminal,
            () => new { files = files.Select(file => file with { Path = Path.GetFullPath(file.Path) }) },
            () => string.Join('\n', files.Select(file => $"{file.Path}: {file.Problems} problems")));
    }
}
