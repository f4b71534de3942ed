namespace Casp.Problems.Layouts;

/// <summary>Knights and Knaves, in Logic-RL's files and in its own.</summary>
internal sealed record KnightsLayout() : Layout(VerifierNames.Knights)
{
    /// <summary>The columns that may hold each person's role.</summary>
    public static readonly string[] Roles = [$"{GroundTruth}.solution_text_format", "solution_text_format"];

    private const string Instruction =
        "End with each person's role between <answer> and </answer>, in the form \"(1) NAME is a ROLE\".";

    public override bool FindsGold(Row row, string? usual, out string? column)
    {
        column = row.FirstFilled(Roles);
        return column is not null;
    }

    public override string Complete(Row row, string question) =>
        question.Contains("<answer>", StringComparison.Ordinal)
            ? base.Complete(row, question)
            : $"{question}\n\n{Instruction}";

    /// <summary>The set's own <c>solution</c> is a list of truth values.</summary>
    public override bool IsWorkingIn(string column) => column != "solution";

    protected override RowOrigin? Recognize(Row row, bool inBbhFile) =>
        row.FirstFilled(Roles) is null ? null : new("Knights and Knaves");
}
