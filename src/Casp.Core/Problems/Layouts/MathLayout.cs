namespace Casp.Problems.Layouts;

/// <summary>A question whose gold is a number or a formula. A row is taken for one until it shows otherwise.</summary>
internal sealed record MathLayout() : Layout(VerifierNames.Math)
{
    public override bool MayHaveOptions => true;

    public override bool MayHoldWorking(string answer) => !GoldAnswer.IsJson(answer);

    public override bool GivesGold(string reply, bool goldsOptional) =>
        GoldAnswer.Stated(reply) is not null || (!goldsOptional && GoldAnswer.IsBare(reply));

    public override string CleanGold(Row row, string gold, bool inTable) =>
        CellText.PlainNumber(inTable ? TableAnswers.Clean(gold, row.Location) : gold);
}
