namespace Casp.Problems.Layouts;

/// <summary>A question for a verifier that can judge a response without an expected answer.</summary>
internal sealed record OptionalGoldLayout(string Verifier) : Layout(Verifier)
{
    public override bool NeedsAnswer => false;
}
