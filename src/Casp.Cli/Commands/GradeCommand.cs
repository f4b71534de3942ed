using System.CommandLine;
using System.Text.Json;
using Casp.Cli.Output;
using Casp.Evaluation;
using Casp.Hub;
using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;
using Casp.Verifiers;

namespace Casp.Cli.Commands;

internal sealed class GradeCommand : CaspCommand
{
    private readonly Argument<string> _responses = new("RESPONSES") { Description = "Rows of id, response, answer." };
    private readonly Option<string> _out;
    private readonly Option<string> _column;

    public GradeCommand()
        : base(
            "grade",
            "Verify responses that were made anywhere, and print pass@K.",
            "casp grade responses.jsonl --data test.jsonl --out verdicts.jsonl")
    {
        Add(_responses);
        TakesData("The problems, joined by id, if the rows have no answers. May be repeated.")
            .AllowMultipleArgumentsPerToken = false;
        _out = Flag<string>("--out", "VERDICTS.jsonl", "Write a verdict for each response, in their order.");
        _column = Flag<string>("--response-column", "NAME", "The column of the response, or of a list of them.");
        TakesAssignments();
        TakesColumns();
    }

    protected override Readers? Reader => Readers.Grade;

    public override void Run(ParseResult arguments, Terminal terminal, CancellationToken cancel)
    {
        Recipe recipe = ReadRecipe(arguments);
        Settings settings = recipe.Settings;
        string path = arguments.GetRequiredValue(_responses);
        string? output = arguments.GetValue(_out);
        using var verifier = new BuiltInVerifiers(recipe) { Log = terminal.Log };
        if (output is not null)
        {
            OutputFile.Prepare(output, [path, .. settings.Data]);
        }

        DataOptions reader = settings.ReaderFor(ownReward: settings.Verifier is "code" or "countdown" or "synlogic");
        IReadOnlyList<Problem>? problems = settings.Data.Count == 0
            ? null
            : ProblemSets.Read(settings.Data, reader, terminal.Log, DataPurpose.Evaluation, cancel: cancel);
        StoredResponse[] responses =
            new ResponseFile(reader, arguments.GetValue(_column), problems).Read(path, terminal.Log);
        if (verifier.Reward is not null)
        {
            terminal.Log(verifier.Reward.Summary);
        }

        IdleKeys.InReward(settings, responses.Select(response => response.Problem), null, terminal.Log);
        GoldChecks.BeforeGrading(responses.Select(response => response.Problem), verifier, terminal.Log);
        void Show(int done) => terminal.Status($"{done}/{responses.Length} graded", done == responses.Length);
        Verdict[] verdicts = Grading.Verify(responses, verifier, Show, cancel);
        Grading.CheckRule(responses, verdicts, verifier, terminal.Log);

        var lines = responses.Zip(verdicts, (response, verdict) =>
            new { response.Id, verdict.Correct, verdict.Extracted, verdict.Reason, verdict.Reward });
        if (output is not null)
        {
            IEnumerable<string> rows = lines.Select(line => JsonSerializer.Serialize(line, StoredFormat.Compact));
            StoredFormat.WriteText(output, string.Join('\n', rows) + "\n");
        }

        TemperatureResult result = Grading.Summarize(responses, verdicts, problems, terminal.Log);
        int correct = verdicts.Count(verdict => verdict.Correct);
        Print(
            arguments,
            terminal,
            () => new
            {
                responses = responses.Length,
                correct,
                result.PassAtK,
                result.Reward,
                result.RewardParts,
                result.Intervals,
                result.Benchmarks,
                verdicts = output is null ? lines : null,
            },
            () => $"{correct} of {responses.Length} responses are right.\n{Tables.Results("", result)}");
    }
}
