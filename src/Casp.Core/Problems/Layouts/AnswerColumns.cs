using System.Text.Json;
using Casp.Problems.Rows;

namespace Casp.Problems.Layouts;

/// <summary>A row's expected answer and its worked solution, either of which may be missing.</summary>
internal readonly record struct AnswerAndSolution(FoundText? Answer, FoundText? Solution);

/// <summary>Finds the answer and the worked solution in the rows of one file.</summary>
internal sealed class AnswerColumns(DataOptions options)
{
    private readonly string[] _answers = options.Candidates(options.AnswerColumn, ColumnNames.Answer);
    private readonly string[] _doubtful = options.Candidates(options.AnswerColumn, ColumnNames.DoubtfulAnswer);

    /// <summary>For each layout's usual names of a solution, those that this file may use.</summary>
    private readonly Dictionary<string[], string[]> _solutions = [];

    /// <summary>Whether any column that could be the answer is filled.</summary>
    public bool HasAnswer(Row row) => row.FirstFilled([.. _answers, .. _doubtful]) is not null;

    public string? SolutionColumn(Row row, Layout layout)
    {
        if (!_solutions.TryGetValue(layout.SolutionColumns, out string[]? candidates))
        {
            candidates = options.Candidates(options.SolutionColumn, layout.SolutionColumns);
            _solutions[layout.SolutionColumns] = candidates;
        }

        return row.FirstFilled(candidates);
    }

    public FoundText? Solution(Row row, Layout layout)
    {
        if (SolutionColumn(row, layout) is not { } column)
        {
            return layout.OtherSolution(row);
        }

        string? working = Conversation.Read(row, column)?[^1].Content;
        if (working is null && layout.IsWorkingIn(column))
        {
            working = FirstText(row, column);
        }

        return string.IsNullOrWhiteSpace(working) ? null : new(layout.CompleteSolution(row, working), column);
    }

    /// <summary>The answer may turn out to be in the solution, and the solution in the answer's cell.</summary>
    public AnswerAndSolution Answer(Row row, Layout layout, FoundText? solution)
    {
        string? usual = row.FirstPresent(_answers);
        if (options.AnswerColumn is null && layout.FindsGold(row, usual, out string? own))
        {
            return new(FoundText.In(row, own), solution);
        }

        var answer = FoundText.In(row, usual);
        if (answer is { Text.Length: > 0 })
        {
            return layout.MayHoldWorking(answer.Text) ? WithoutWorking(answer, solution) : new(answer, solution);
        }

        // ZebraLogic files its table as the solution.
        if (answer is null && options.AnswerColumn is null && row.Text("solution") is { } table
            && GoldAnswer.IsJson(table))
        {
            return new(new FoundText(table, "solution"), null);
        }

        if (solution is not null && !layout.SolutionIsGold && GoldAnswer.Stated(solution.Text) is { } stated)
        {
            return new(FinalAnswer(stated, solution), solution);
        }

        answer ??= FoundText.In(row, row.FirstFilled(_doubtful));
        if (answer is null && solution is not null && (layout.SolutionIsGold || GoldAnswer.IsBare(solution.Text)))
        {
            answer = solution with { Text = solution.Text.Trim() };
        }

        return new(answer, solution);
    }

    private static FoundText FinalAnswer(string stated, FoundText working) =>
        new(stated, $"the final answer in {working.Source}");

    /// <summary>A cell's text, or the first of a list of them.</summary>
    private static string? FirstText(Row row, string column)
    {
        JsonElement stored = row.Find(column)!.Value;
        JsonElement value = column == "solutions" ? JsonText.Unwrap(stored) : stored;
        return value.ValueKind switch
        {
            JsonValueKind.Array => value.EnumerateArray().Take(1).Select(CellText.Of).FirstOrDefault(),
            JsonValueKind.Object => null,
            _ => CellText.Of(value),
        };
    }

    /// <summary>Takes the answer out of a cell that also shows the working, as GSM8K's does.</summary>
    private AnswerAndSolution WithoutWorking(FoundText answer, FoundText? solution)
    {
        bool isWorking = GoldAnswer.IsWorking(answer.Text);

        // Several boxes with no words between them are several answers.
        string? stated = isWorking || BoxedAnswer.All(answer.Text).Count < 2 ? GoldAnswer.Stated(answer.Text) : null;
        if (isWorking && (stated is not null || options.AnswersOptional))
        {
            solution ??= answer;
        }

        return new(stated is null ? answer : FinalAnswer(stated, answer), solution);
    }
}
