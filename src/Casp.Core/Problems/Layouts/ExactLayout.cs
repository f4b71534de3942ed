namespace Casp.Problems.Layouts;

/// <summary>A question whose response must repeat a text, so a solution is the gold as a whole.</summary>
internal sealed record ExactLayout() : Layout(VerifierNames.Exact)
{
    public override bool SolutionIsGold => true;

    public override bool GivesGold(string reply, bool goldsOptional) =>
        GoldAnswer.Stated(reply) is not null || !goldsOptional;
}
