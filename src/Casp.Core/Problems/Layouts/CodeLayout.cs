using System.Text.Json;
using System.Text.RegularExpressions;
using Casp.Problems.Rows;

namespace Casp.Problems.Layouts;

/// <summary>A programming problem with its tests, as any of the published sets stores them.</summary>
internal sealed partial record CodeLayout() : Layout(VerifierNames.Code)
{
    public override bool NeedsAnswer => false;

    public override string[] SolutionColumns => CodeTask.SolutionColumns;

    public override bool MayHaveCompletion => false;

    /// <summary>A row whose tests have no column of their own keeps them as its answer.</summary>
    public override bool FindsGold(Row row, string? usual, out string? column)
    {
        column = CodeTask.TestColumn(row) is null ? usual : null;
        return true;
    }

    public override string Complete(Row row, string question) => CodeTask.Question(row, question);

    public override FoundText? OtherSolution(Row row) => CodeTask.ListedSolution(row) is { } program
        ? new(CompleteSolution(row, program), "ground_truth")
        : base.OtherSolution(row);

    public override string CompleteSolution(Row row, string solution) => CodeTask.Solution(row, solution);

    protected override RowOrigin? Recognize(Row row, bool inBbhFile)
    {
        if (row.FirstFilled("entry_point") is not null && row.FirstFilled("test", "base_input") is not null)
        {
            return FunctionSet(row);
        }

        return row.FirstFilled("public_test_cases", "input_output", "verifier_metadata.unit_tests") switch
        {
            "public_test_cases" => new("LiveCodeBench"),
            "input_output" => new("TACO"),
            not null => new("NeMo Gym"),
            _ when row.FirstFilled(ColumnNames.Tests) is { } column && HoldsTests(row, column) => new("tests"),
            _ when row.Text("ability") is "code" or "coding" => RowOrigin.General(row),
            _ when row.Text(GroundTruth) is { } truth && IsCodeTruth(row, truth) => RowOrigin.General(row),
            _ => null,
        };
    }

    /// <summary>Tells apart the sets whose tests call one named function.</summary>
    private static RowOrigin FunctionSet(Row row)
    {
        if (CodeTask.LeetCodeStatement(row) is not null)
        {
            return new LeetCodeOrigin();
        }

        if (!row.Has("base_input"))
        {
            return new("HumanEval");
        }

        return new(row.Has("assertion") ? "MBPP+" : "HumanEval+");
    }

    private static bool IsCodeTruth(Row row, string truth) =>
        CodeSource().IsMatch(Source(row)) || TestCases().IsMatch(truth);

    // In a table of questions, a column called `test` can be the name of an exam.
    private static bool HoldsTests(Row row, string column) =>
        row.Find(column) is { } value
        && (JsonText.Unwrap(value).ValueKind is JsonValueKind.Array or JsonValueKind.Object
            || TestCode().IsMatch(CellText.Of(value)));

    [GeneratedRegex("""^\s*(\[\s*)?\{\s*"(inputs?|functional|fn_name)"\s*:\s*(?!null)\S""")]
    private static partial Regex TestCases();

    [GeneratedRegex(@"assert|\b(def|import|raise) |\bcheck\(")]
    private static partial Regex TestCode();

    [GeneratedRegex(
        "(^|/)(taco|apps|code_?contests|codeforces|primeintellect|livecodebench|leetcode|humaneval|mbpp|kodcode)",
        RegexOptions.IgnoreCase)]
    private static partial Regex CodeSource();
}
