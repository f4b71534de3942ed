using System.Text.RegularExpressions;
using Casp.Problems;

namespace Casp.Verifiers.Mathematics;

/// <summary>
/// Spots an answer that only hands the question back, such as 21 + 15 for "What is 21 plus 15?". It has the gold's
/// value, so a policy would otherwise learn to let the verifier do the work.
/// </summary>
internal static partial class Echo
{
    private const int MaxQuestionLength = 20_000;

    public static bool Repeats(Problem problem, Node gold, Node answer, string cleanAnswer)
    {
        // 2x = 10 means the same as x = 5, so an equation or inequality can be handed back too.
        bool relations = gold.Kind == Kind.Relation && answer.Kind == Kind.Relation && answer[0].Kind != Kind.Variable;
        (gold, answer) = relations ? (gold, answer) : (Bare(gold), Bare(answer));
        if (!(relations || IsCalculation(answer))
            || answer.Size == gold.Size
            || Question(problem) is not { } question)
        {
            return false;
        }

        question = Notation.Clean(question);
        string written = Notation.Squeeze(relations ? cleanAnswer : cleanAnswer.Split('=')[^1]);
        if (Notation.Squeeze(question).Contains(written, StringComparison.Ordinal))
        {
            return true;
        }

        HashSet<string> given = [.. Number().Matches(question).Select(match => match.Value)];
        return gold.Kind == Kind.Number && answer.Descendants().All(node =>
            node.Kind is Kind.Sum or Kind.Negative or Kind.Product or Kind.Quotient
            || (node.Kind == Kind.Number && given.Contains(node.Text)));
    }

    /// <summary>The last thing that the user asked, if there is one of ordinary length.</summary>
    public static string? Question(Problem problem) =>
        problem.Messages.LastOrDefault(turn => turn.Role == "user")?.Content is { Length: < MaxQuestionLength } text
            ? text
            : null;

    private static Node Bare(Node node) =>
        node.Kind is Kind.Quantity or Kind.Percent or Kind.Degrees or Kind.Negative or Kind.Relation
        || node is { Kind: Kind.Set, Count: 1 }
            ? Bare(node.Children[^1])
            : node;

    private static bool IsCalculation(Node node)
    {
        if (node is { Kind: Kind.Quotient } && node[0].Unsigned.IsWhole && node[1].IsWhole)
        {
            Rational denominator = node[1].Number!;
            return denominator.Sign == 0 || (node[0].Unsigned.Number! / denominator).Denominator != denominator;
        }

        return node.Kind is Kind.Sum or Kind.Product or Kind.Quotient or Kind.Power or Kind.Call
            && Rounding.Mantissa(node) is null;
    }

    [GeneratedRegex(@"[0-9]+(?:\.[0-9]+)?")]
    private static partial Regex Number();
}
