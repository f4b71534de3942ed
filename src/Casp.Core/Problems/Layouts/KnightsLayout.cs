namespace Casp.Problems.Layouts;

/// <summary>Knights and Knaves, in Logic-RL's files and in its own.</summary>
internal sealed record KnightsLayout(string Name) : Layout(Name, VerifierNames.Knights)
{
    /// <summary>The columns that may hold each person's role.</summary>
    public static readonly string[] Roles = [$"{GroundTruth}.solution_text_format", "solution_text_format"];

    private const string Instruction =
        "End with each person's role between <answer> and </answer>, in the form \"(1) NAME is a ROLE\".";

    public static Layout? Detect(Row row) =>
        row.FirstFilled(Roles) is null ? null : new KnightsLayout("Knights and Knaves");

    public override bool FindsGold(Row row, string? usual, out string? column)
    {
        column = row.FirstFilled(Roles);
        return column is not null;
    }

    public override string Complete(Row row, string question) =>
        question.Contains("<answer>", StringComparison.Ordinal)
            ? base.Complete(row, question)
            : $"{question}\n\n{Instruction}";
}
