using System.CommandLine;
using System.Text.Json;
using System.Text.Json.Serialization;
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
    private readonly Argument<string[]> _files = new("FILE")
    {
        Description = "Files or folders of problems.",
        Arity = ArgumentArity.OneOrMore,
    };

    private readonly Option<int?> _show;

    public DataCommand()
        : base(
            "data",
            "Show how a file of problems is understood, and check it.",
            "casp data train.parquet --model models/base")
    {
        Add(_files);
        TakesModel();
        _show = Flag<int?>("--show", "N", "How many problems to print. Default: 2; with --json, all.");
        TakesAssignments();
        TakesColumns();
    }

    public override void Run(ParseResult arguments, Terminal terminal, CancellationToken cancel)
    {
        Recipe recipe = ReadRecipe(arguments);
        using var verifiers = new BuiltInVerifiers(recipe);
        IReadOnlyList<Problem> problems = ProblemSets.Read(
            arguments.GetRequiredValue(_files), recipe.Settings.ReaderFor(ownReward: false), terminal.Log,
            DataPurpose.Inspection, cancel: cancel);
        ModelFolder? folder = recipe.Settings.Model is not null
            ? ModelFolder.Of(recipe.Settings, terminal.Log, weights: false, cancel)
            : null;
        Settings settings = (folder?.WithItsPrompts(recipe, terminal.Log) ?? recipe).Settings;
        using PromptFormat? format = folder is null ? null : new PromptFormat(folder, settings.Prompt);
        if (format is null && settings.Prompt.ReadTemplate() is not null)
        {
            terminal.Warn("prompt.template is not applied, because it needs a model's tokenizer. Add --model.");
        }

        Shown[] shown = [.. problems.Select(problem => Show(problem, settings, format, cancel))];
        int? count = arguments.GetValue(_show);
        Print(
            arguments,
            terminal,
            () => new { problems = shown.Take(count ?? int.MaxValue) },
            () => string.Join("\n\n", shown.Take(count ?? 2).Select(Describe).Append(Summarize(shown, settings))));

        // Last, so that a file that is refused has been shown.
        format?.Check(problems, terminal.Log);
        if (verifiers.ChecksProblems)
        {
            new ProblemChecks(verifiers, terminal.Log) { OnlyLooking = true }.Run(problems);
        }
    }

    private static Shown Show(Problem problem, Settings settings, PromptFormat? format, CancellationToken cancel)
    {
        cancel.ThrowIfCancellationRequested();
        Prompt? prompt = format?.RenderProblem(problem);
        IReadOnlyList<Message> messages = settings.Prompt.Apply(problem.Messages);
        return new Shown(
            problem.Id,
            messages,
            problem.Answer,
            settings.Verifier ?? problem.Verifier,
            problem.Benchmark,
            prompt?.Text,
            prompt?.Ids,
            Message.Prefill(messages),
            problem.Tools.Count > 0 ? problem.Tools : null);
    }

    private static string Describe(Shown problem) => string.Join('\n',
    [
        $"id {Terminal.Inline(problem.Id)}, verifier {problem.Verifier}",
        .. problem.Prompt is null
            ? problem.Messages.SkipLast(problem.Prefill is null ? 0 : 1).Select(Describe)
            : [$"  prompt ({problem.Ids!.Length} tokens): {Terminal.Inline(problem.Prompt, 1200)}"],
        .. (problem.Tools ?? []).Select(tool => $"  tool schema: {Terminal.Inline(tool.GetRawText(), 300)}"),
        .. problem.Prefill is null ? Array.Empty<string>() : [$"  prefill: {Terminal.Inline(problem.Prefill, 600)}"],
        $"  answer: {Terminal.Inline(problem.Answer, 200)}",
    ]);

    private static string Describe(Message turn)
    {
        string labels = string.Join(", ", new[] { turn.Name, turn.ToolCallId }.OfType<string>());
        string speaker = labels.Length == 0 ? turn.Role : $"{turn.Role} ({Terminal.Inline(labels, 100)})";
        return $"  {speaker}: {Terminal.Inline(turn.Content, 600)}"
            + (turn.ToolCalls is { } calls ? $"\n    tool calls: {Terminal.Inline(calls.GetRawText(), 600)}" : "");
    }

    private static string Summarize(Shown[] problems, Settings settings)
    {
        IEnumerable<string> sets = problems.GroupBy(problem => (problem.Benchmark, problem.Verifier))
            .Select(set =>
                $"{Terminal.Inline(set.Key.Benchmark)}: {set.Count()} problems, verifier {set.Key.Verifier}");
        if (settings.Rollout.Stop.Count > 0)
        {
            IEnumerable<string> stops = settings.Rollout.Stop.Select(stop => $"'{Terminal.Inline(stop, 100)}'");
            sets = sets.Append($"Stop strings: {string.Join(", ", stops)}");
        }

        int[] lengths = [.. problems.Select(problem => problem.Ids?.Length).OfType<int>().Order()];
        int limit = settings.Prompt.MaxTokens ?? PromptSettings.TrainingLimit;
        return string.Join('\n', lengths.Length == 0 ? sets : sets.Append(
            $"Prompt tokens: median {lengths[lengths.Length / 2]}, longest {lengths[^1]}. "
            + $"{lengths.Count(length => length > limit)} are too long for training (prompt.max_tokens is {limit})."));
    }

    private sealed record Shown(
        string Id,
        IReadOnlyList<Message> Messages,
        string Answer,
        string Verifier,
        string Benchmark,
        [property: JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)] string? Prompt,
        [property: JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)] int[]? Ids,
        [property: JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)] string? Prefill,
        [property: JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)] IReadOnlyList<JsonElement>? Tools);
}
