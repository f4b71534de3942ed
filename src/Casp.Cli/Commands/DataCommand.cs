using System.CommandLine;
using Casp.Agents;
using Casp.Cli.Output;
using Casp.Hub;
using Casp.Models;
using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;
using Casp.Text;
using Casp.Verifiers;

namespace Casp.Cli.Commands;

internal sealed class DataCommand : CaspCommand
{
    private const string Train = "train";
    private const string Sft = "sft";

    private readonly Argument<string[]> _files = new("FILE")
    {
        Description = "Files or folders of problems, data sets of the hub, or a recipe that names them.",
        Arity = ArgumentArity.ZeroOrMore,
    };

    private readonly Option<int?> _show;
    private readonly Option<string> _for;

    public DataCommand()
        : base(
            "data",
            "Show how a file of problems is understood, and check it.",
            "casp data train.parquet --model models/base")
    {
        Add(_files);
        TakesModel();
        TakesData("The same as FILE.");
        _show = Flag<int?>("--show", "N", "How many problems to print. Default: 2; with --json, all.");
        _for = Flag<string>("--for", "COMMAND", "Read as train or sft does. Default: train, if it can.");
        _for.AcceptOnlyFromAmong(Train, Sft);
        TakesAssignments();
        TakesTools();
        TakesColumns();
    }

    public override void Run(ParseResult arguments, Terminal terminal, CancellationToken cancel)
    {
        Recipe recipe = ReadRecipeAndFiles(arguments);
        using var agent = new AgentSetup(recipe.Settings, terminal.Log, cancel);
        recipe = agent.Complete(recipe, hasOwnVerifier: false);
        string? command = arguments.GetValue(_for);
        Dictionary<string, FileSet> sets =
            HubDataset.Locate(recipe.Settings.Data, DataPurpose.Inspection, null, terminal.Log, cancel);
        Findings found = Examine(recipe, sets, command == Sft, terminal.Log, cancel);
        if (command is null && found.Refusal is { } refusal && ForSftAlone(recipe, sets, cancel) is { } taught)
        {
            terminal.Warn($"only 'casp sft' can use this data as it is. {refusal.Message}");
            found = taught;
        }

        if (found.Problems.Count > 0)
        {
            Show(arguments, recipe, found, agent.RunnerIfOn, terminal, cancel);
        }

        // Last, so that a file that is refused has been shown.
        found.Checks.ForEach(terminal.Log);
        if (found.Refusal is not null)
        {
            throw found.Refusal;
        }
    }

    /// <summary>Reads the data as a command would, and runs the checks that it would run.</summary>
    private static Findings Examine(
        Recipe recipe, Dictionary<string, FileSet> sets, bool supervised, Action<Notice> log, CancellationToken cancel)
    {
        using var verifiers = new BuiltInVerifiers(recipe);
        DataOptions reader = recipe.Settings.ReaderFor(ownReward: false) with { AnswersOptional = supervised };
        var found = new Findings { IsSupervised = supervised };
        try
        {
            found.Problems = ProblemSets.Read(recipe.Settings.Data, sets, reader with { Cancel = cancel }, log);
            if (!supervised && verifiers.ChecksProblems)
            {
                new ProblemChecks(verifiers, found.Checks.Add) { OnlyLooking = true }.Run(found.Problems);
            }
        }
        catch (InputException e)
        {
            found.Refusal = e;
        }

        return found;
    }

    /// <summary>
    /// The data as <c>casp sft</c> reads it, if most rows are replies with no answer apart from them. A set that has
    /// answers is meant for checking, and its refusal stands.
    /// </summary>
    private static Findings? ForSftAlone(Recipe recipe, Dictionary<string, FileSet> sets, CancellationToken cancel)
    {
        string[] answers = recipe.Settings.Reader.AnswerColumn is { } named ? [named] : ColumnNames.Answer;
        bool IsOnlyReply(Problem problem) => IsSolved(problem) && problem.Verifier is not ("code" or "sql")
            && (new Row(problem.Fields, problem.Location).FirstFilled(answers) is null
                || problem.Answer == problem.Solution?.Trim());

        // A pipe cannot be read twice.
        if (recipe.Settings.Data.Any(path => File.Exists(path) && new FileInfo(path).Length == 0))
        {
            return null;
        }

        List<Notice> notes = [];
        Findings found = Examine(recipe, sets, supervised: true, notes.Add, cancel);
        found.Checks.AddRange(notes);
        return found.Problems.Count(IsOnlyReply) * 2 > found.Problems.Count ? found : null;
    }

    private static bool IsSolved(Problem problem) => problem.Solution is not null || problem.Reply is not null;

    /// <summary>What <c>casp sft</c> would teach. Its complaints are only notes to someone who has not asked.</summary>
    private static Lesson[] Lessons(Findings found, LessonWriter writer, Action<Notice> log, CancellationToken cancel)
    {
        if (found.IsSupervised)
        {
            return writer.Write(found.Problems, log, cancel);
        }

        try
        {
            return writer.Write([.. found.Problems.Where(IsSolved)], note => log($"For sft: {note.Text}"), cancel);
        }
        catch (InputException e)
        {
            log($"For sft: {e.Message}");
            return [];
        }
    }

    private Recipe ReadRecipeAndFiles(ParseResult arguments)
    {
        Recipe typed = ReadRecipe(arguments);
        ILookup<bool, string> words = (arguments.GetValue(_files) ?? []).Concat(typed.Settings.Data).ToLookup(IsRecipe);
        if (words[true].Count() > 1)
        {
            throw new InputException($"Give one recipe, not {string.Join(" and ", words[true])}.");
        }

        typed = words[false].Any() ? typed.With("data", words[false]) : typed.Without("data");
        if (words[true].FirstOrDefault() is not { } path)
        {
            return typed;
        }

        Recipe file = Recipe.Load(path);
        if (file.Settings.Sources is [TaskSource first, ..] && typed.Settings.Source is null)
        {
            throw new InputException($"{path} has several sources. Choose one, as in --source {first.Name}.");
        }

        return file.Settings.Sources.Count == 0
            ? typed.Over(file)
            : typed.Without("source").Over(TaskSource.Choose(file, typed.Settings.Source, path));
    }

    private void Show(
        ParseResult arguments,
        Recipe recipe,
        Findings found,
        EpisodeRunner? runner,
        Terminal terminal,
        CancellationToken cancel)
    {
        ModelFolder? folder = recipe.Settings.Model is not null
            ? ModelFolder.Of(recipe.Settings, terminal.Log, weights: false, cancel)
            : null;
        Recipe prompted = folder?.WithItsPrompts(recipe, terminal.Log) ?? recipe;
        Settings settings = InheritedSystem.Yield(prompted, recipe, found.Problems, terminal.Log).Settings;
        using PromptFormat? format = folder is null ? null : new PromptFormat(folder, settings.Prompt);
        if (format is null && settings.Prompt.ReadTemplate() is not null)
        {
            terminal.Warn("prompt.template is not applied, because it needs a model's tokenizer. Add --model.");
        }

        Lesson[] lessons = [];
        try
        {
            LessonWriter? writer = format is null ? null : new(format, settings) { Runner = runner };
            lessons = writer is null ? [] : Lessons(found, writer, found.Checks.Add, cancel);
        }
        catch (InputException e)
        {
            found.Refusal = e;
        }

        var view = new ProblemView(found.Problems, lessons, settings, format, runner, cancel)
        {
            IsSupervised = found.IsSupervised,
        };
        int? count = arguments.GetValue(_show);
        Print(arguments, terminal, () => view.Json(count ?? int.MaxValue), () => view.Text(count ?? 2));
        format?.Check([.. found.Problems.Select(p => runner?.Offer(p) ?? p)], terminal.Log, runner is not null);
    }

    /// <summary>The problems as one command reads them, and what it has to say once they have been shown.</summary>
    private sealed class Findings
    {
        public bool IsSupervised { get; init; }

        /// <summary>Empty if they cannot be read.</summary>
        public IReadOnlyList<Problem> Problems { get; set; } = [];

        public List<Notice> Checks { get; } = [];

        public InputException? Refusal { get; set; }
    }
}
