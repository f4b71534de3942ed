using System.CommandLine;
using System.Diagnostics;
using System.Text.Json;
using Casp.Distributed;
using Casp.Recipes;

namespace Casp.Benchmarks;

/// <summary>A subcommand that fills a <see cref="Report"/> and prints it.</summary>
internal abstract class Benchmark : Command
{
    private readonly Option<bool> _json = new("--json") { Description = "Print one JSON object, not a table." };
    private Option<Precision>? _type;
    private Option<string[]>? _assignments;

    protected Benchmark(string name, string description)
        : base(name, description)
    {
        Add(_json);
        SetAction(arguments =>
        {
            var report = new Report(Console.Error);
            Run(arguments, report);
            if (!Ranks.IsFollower)
            {
                Console.WriteLine(arguments.GetValue(_json) ? report.ToJson() : report.ToTable());
            }
        });
    }

    protected abstract void Run(ParseResult arguments, Report report);

    protected Option<T> Flag<T>(string name, T fallback, string description)
    {
        var option = new Option<T>(name) { Description = description, DefaultValueFactory = _ => fallback };
        Add(option);
        return option;
    }

    protected Option<int> Count(string name, int fallback, string description)
    {
        Option<int> option = Flag(name, fallback, description);
        option.Validators.Add(result =>
        {
            if (result.Tokens.Any(token => int.TryParse(token.Value, out int count) && count < 1))
            {
                result.AddError($"{name} must be at least 1.");
            }
        });
        return option;
    }

    protected Option<string> ShapeFlag(string fallback) =>
        Flag("--shape", fallback, $"{string.Join(", ", Subject.Names)}, or a model folder.");

    protected void TakesSettings()
    {
        _type = Flag("--dtype", Precision.Auto, "The type of matrix products.");
        _assignments = Flag<string[]>("--set", [], "A recipe key, such as threads=1. May be repeated.");
    }

    protected Settings ReadSettings(ParseResult arguments, params string[] defaults) =>
        ReadRecipe(arguments, defaults).Settings;

    protected Recipe ReadRecipe(ParseResult arguments, params string[] defaults) => defaults
        .Concat(Assignments(arguments))
        .Aggregate(Recipe.Default, (recipe, assignment) => recipe.Assign(assignment));

    /// <summary>Runs a subcommand with the same settings in a fresh process, whose peak memory is its own.</summary>
    protected JsonElement Spawn(ParseResult arguments, params string[] command)
    {
        IEnumerable<string> settings = Assignments(arguments).SelectMany(assignment => new[] { "--set", assignment });
        string program = typeof(Benchmark).Assembly.Location;
        var start = new ProcessStartInfo("dotnet", [program, .. command, .. settings, "--json"])
        {
            RedirectStandardOutput = true,
        };
        using Process process = Process.Start(start)!;
        string output = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        return process.ExitCode == 0
            ? JsonElement.Parse(output)
            : throw new InputException($"'{string.Join(' ', command)}' ended with exit code {process.ExitCode}.");
    }

    protected string[] Assignments(ParseResult arguments) =>
    [
        "device=cpu",
        $"dtype={arguments.GetValue(_type!).ToString().ToLowerInvariant()}",
        .. arguments.GetValue(_assignments!) ?? [],
    ];
}
