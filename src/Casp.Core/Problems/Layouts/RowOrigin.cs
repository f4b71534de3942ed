namespace Casp.Problems.Layouts;

/// <summary>
/// The published set or the trainer whose column names a row follows. They hold whichever verifier the row asks for.
/// </summary>
internal record RowOrigin(string Name)
{
    public static RowOrigin Plain { get; } = new("plain");

    /// <summary>The origin of a row that is no published set's.</summary>
    public static RowOrigin General(Row row) => row.Find("reward_model") is null ? Plain : new VerlOrigin();

    /// <summary>The question's column, given the one with a usual name, if any.</summary>
    public virtual string? QuestionColumn(Row row, string? usual) =>
        usual == "question" ? row.FirstFilled("question.stem") ?? usual : usual;

    /// <summary>A worked solution in a column whose name does not say so.</summary>
    public virtual FoundText? OtherSolution(Row row) => null;
}

/// <summary>Files made for verl keep the working of their source under names that usually mean the answer.</summary>
internal sealed record VerlOrigin() : RowOrigin("verl")
{
    public override FoundText? OtherSolution(Row row)
    {
        string? column = row.FirstFilled("target", "answer", "extra_info.answer");
        if (column is not null && row.Text(column) is { } text && GoldAnswer.IsWorking(text))
        {
            return new(text, column);
        }

        return null;
    }
}

internal sealed record LeetCodeOrigin() : RowOrigin("LeetCodeDataset")
{
    public override string? QuestionColumn(Row row, string? usual) => CodeTask.LeetCodeStatement(row);
}
