using System.CommandLine;
using Casp.Cli.Generators;
using Casp.Cli.Output;
using Casp.Runs;

namespace Casp.Cli.Commands;

internal sealed class GenerateCommand : CaspCommand
{
    private readonly Argument<string> _task = new("TASK")
    {
        Description = "arithmetic: small sums, differences and products. countdown: the demo's puzzles.",
    };

    private readonly Option<string> _out;

    public GenerateCommand()
        : base(
            "generate",
            "Write practice problems, split for training, validation and test.",
            "casp generate arithmetic --out arithmetic")
    {
        _task.AcceptOnlyFromAmong("arithmetic", "countdown");
        Add(_task);
        _out = Flag<string>("--out", "DIR", "A new or empty folder.", required: true);
        KeyFlag("--seed", "seed", "S", "Of the split. Default: 0.");
    }

    public override void Run(ParseResult arguments, Terminal terminal, CancellationToken cancel)
    {
        long seed = ReadRecipe(arguments).Settings.Seed;
        string folder = arguments.GetRequiredValue(_out);
        OutputFolder.CreateEmpty(folder);
        if (arguments.GetValue(_task) == "arithmetic")
        {
            ArithmeticFacts.Write(folder, seed);
        }
        else
        {
            CountdownPuzzles.Write(folder, seed);
        }

        var files = Directory.GetFiles(folder).Order(StringComparer.Ordinal)
            .Select(path => new { Path = path, Problems = File.ReadLines(path).Count() }).ToArray();
        Print(
            arguments,
            terminal,
            () => new { files = files.Select(file => file with { Path = Path.GetFullPath(file.Path) }) },
            () => string.Join('\n', files.Select(file => $"{file.Path}: {file.Problems} problems")));
    }
}
