namespace Casp.Problems.Layouts;

/// <summary>A multiple-choice question, whose options are in its text or in columns of their own.</summary>
internal sealed record ChoiceLayout() : Layout(VerifierNames.Choice)
{
    public override bool MayHaveOptions => true;
}
