namespace Casp.Problems.Layouts;

/// <summary>A question whose gold is a JSON value, such as ZebraLogic's table.</summary>
internal sealed record JsonLayout() : Layout(VerifierNames.Json)
{
    public override Message WithFormOf(string gold, Message question) =>
        new("user", QuestionParts.WithTableForm(question.Content, gold));
}
