using System.CommandLine;
using Casp.Cli.Output;
using Casp.Problems;
using Casp.Recipes;

namespace Casp.Cli.Commands;

/// <summary>What the commands share: <c>--json</c>, an example, and flags that stand for recipe keys.</summary>
internal abstract class CaspCommand : Command
{
    private readonly Option<bool> _json = new("--json") { Description = "Print the result as one JSON document." };
    private readonly List<(Option Flag, string Key)> _keys = [];
    private readonly List<(Option<bool> Flag, string Key)> _switches = [];
    private Argument<string?>? _recipe;
    private Option<string[]>? _assignments;

    protected CaspCommand(string name, string description, string example)
        : base(name, description)
    {
        Example = example;
        Add(_json);
    }

    public string Example { get; }

    /// <summary>Says which recipe keys the command reads. It is null if no key is to be called unread.</summary>
    protected virtual Readers? Reader => null;

    public abstract void Run(ParseResult arguments, Terminal terminal, CancellationToken cancel);

    /// <summary>A recipe file may serve several commands, but what follows --set is meant for this one.</summary>
    public void WarnOfUnreadKeys(ParseResult arguments, Terminal terminal)
    {
        foreach (string key in Assignments(arguments).Select(assignment => assignment.Split('=')[0].Trim())
            .Where(key => Reader is Readers reader && IdleKeys.UnreadBy(reader).Contains(key)).Distinct())
        {
            terminal.Warn($"{key} has no effect on 'casp {Name}'.");
        }
    }

    protected bool WantsJson(ParseResult arguments) => arguments.GetValue(_json);

    /// <summary>Prints a result as JSON or as text, as was asked.</summary>
    protected void Print<T>(ParseResult arguments, Terminal terminal, Func<T> json, Func<string> text)
    {
        if (WantsJson(arguments))
        {
            terminal.PrintJson(json());
        }
        else
        {
            terminal.Print(text());
        }
    }

    protected Option<T> Flag<T>(string name, string value, string description, bool required = false)
    {
        var option = new Option<T>(name) { HelpName = value, Description = description, Required = required };
        Add(option);
        return option;
    }

    /// <summary>Adds a flag that sets a recipe key.</summary>
    protected Option KeyFlag(string name, string key, string value, string description, bool required = false)
    {
        bool list = RecipeKey.Find(key).IsList;
        Option option = list
            ? Flag<string[]>(name, value, description, required)
            : Flag<string>(name, value, description, required);
        option.AllowMultipleArgumentsPerToken = list;
        _keys.Add((option, key));
        return option;
    }

    /// <summary>Adds a flag that takes no value, and sets a recipe key to true.</summary>
    protected void KeySwitch(string name, string key, string description) =>
        _switches.Add((Flag<bool>(name, "", description), key));

    protected void TakesRecipe() => Add(_recipe = new Argument<string?>("RECIPE.yaml")
    {
        Description = "Settings: a file, or a name from 'casp recipes'. Flags override them.",
        Arity = ArgumentArity.ZeroOrOne,
    });

    protected void TakesAssignments() =>
        _assignments = Flag<string[]>("--set", "key=value", "Set any key of 'casp keys'. May be repeated.");

    protected void TakesModel(bool required = false)
    {
        KeyFlag("--model", "model", "M", "A Hugging Face folder, a hub id, or a run: RUN, RUN@best, RUN@40.", required);
        KeyFlag("--source", "source", "NAME", "Of a run of several tasks, the one whose prompt and reward are used.");
    }

    protected Option TakesData(string description = "Files or folders of problems, or data sets of the hub.") =>
        KeyFlag("--data", "data", "FILE", description);

    /// <summary>Adds the flags that make a response an episode of several turns.</summary>
    protected void TakesTools()
    {
        KeyFlag(
            "--tools", "tools.sources", "SOURCE",
            "What the model may call: FILE.py[:NAME], python, sql, mcp:COMMAND or a URL. May be repeated.")
            .AllowMultipleArgumentsPerToken = false;
        KeyFlag("--environment", "tools.environment", "ENV", "What it acts in: FILE.py:CLASS, or an OpenEnv URL.");
    }

    /// <summary>Adds the flags that say how problems are read and checked.</summary>
    protected void TakesColumns()
    {
        string verifiers = string.Join(", ", VerifierNames.All);
        KeyFlag("--verifier", "verifier", "NAME", $"{verifiers}. Default: chosen from the data.");
        KeyFlag(
            "--reward", "reward.functions", "FILE.py:NAME",
            "A reward function of TRL or verl, or a verifier's name; =W weights it. May be repeated.")
            .AllowMultipleArgumentsPerToken = false;
        KeyFlag("--prompt-column", "reader.prompt_column", "NAME", "The column of the question.");
        KeyFlag("--answer-column", "reader.answer_column", "NAME", "The column of the expected answer.");
        KeyFlag("--id-column", "reader.id_column", "NAME", "The column that names each problem.");
        KeyFlag("--solution-column", "reader.solution_column", "NAME", "The column of the worked solution.");
        KeyFlag("--encoding", "reader.encoding", "NAME", "Of text files that are not Unicode, such as windows-1252.");
        KeyFlag("--delimiter", "reader.delimiter", "CHAR", "What separates a table's cells.");
        KeyFlag("--sheet", "reader.sheet", "NAME", "The sheet to read in a workbook.");
        KeyFlag("--gold-is", "reader.gold_is", "FORM", "How golds name options: label, text, index0, index1, none.");
        KeyFlag("--filter", "reader.filters", "RULE", "Keep only some rows, such as level=3..5. May be repeated.")
            .AllowMultipleArgumentsPerToken = false;
    }

    /// <summary>The defaults, then the recipe file, then <c>--set</c>, then the other flags.</summary>
    protected Recipe ReadRecipe(ParseResult arguments)
    {
        string? path = _recipe is null ? null : arguments.GetValue(_recipe);
        Recipe typed = Assignments(arguments).Aggregate(Recipe.Default, (all, assignment) => all.Assign(assignment));
        foreach ((Option flag, string key) in _keys)
        {
            string[] values = [.. arguments.GetResult(flag)?.Tokens.Select(token => token.Value) ?? []];

            // The parser takes a recipe that follows a list for one more of its values.
            if (_recipe is not null && path is null && flag.AllowMultipleArgumentsPerToken
                && values is [_, .., string last] && IsRecipe(last))
            {
                (path, values) = (last, values[..^1]);
            }

            if (values.Length > 0)
            {
                typed = typed.With(key, RecipeKey.Find(key).IsList ? values : values[^1]);
            }
        }

        typed = _switches.Where(each => arguments.GetValue(each.Flag)).Aggregate(typed, (a, s) => a.With(s.Key, true));
        Recipe file = path is null ? Recipe.Default : Recipe.Load(path);
        return typed.Over(typed.Has("steps") ? file.Without("epochs") : file);
    }

    protected static bool IsRecipe(string word) => Path.GetExtension(word).ToLowerInvariant() is ".yaml" or ".yml"
        || (!Path.Exists(word) && BuiltInRecipes.Find(word) is not null);

    private string[] Assignments(ParseResult arguments) =>
        _assignments is null ? [] : arguments.GetValue(_assignments) ?? [];
}
