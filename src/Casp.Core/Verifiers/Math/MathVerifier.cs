using Casp.Problems;

namespace Casp.Verifiers.Mathematics;

/// <summary>Finds a response's final answer and compares it with the gold by meaning. Holds no state.</summary>
internal sealed class MathVerifier : IVerifier
{
    private const int MaxShown = 500;

    public void Check(Problem problem)
    {
        if (problem.Answer.Length > Notation.MaxLength)
        {
            throw new InputException(
                $"{problem.Label}: the answer has over {Notation.MaxLength} characters. Give the final answer alone.");
        }

        if (new Gold(problem).Text.All(c => char.IsWhiteSpace(c) || c is '{' or '}'))
        {
            throw new InputException(
                $"{problem.Label}: the answer is empty, so no response could be right. Fill it in or remove the row.");
        }
    }

    public Verdict Verify(Problem problem, string response)
    {
        if (StaysInPromptedThinking(problem, response) || Thinking.Visible(response) is not { } text)
        {
            return new Verdict(false, "the thinking never ends");
        }

        var gold = new Gold(problem);
        if (FinalAnswer.Find(text, gold.Expects) is not { } final)
        {
            return new Verdict(false, "no final answer");
        }

        if (final.Others.Append(final.Text).Sum(part => (long)part.Length) > Notation.MaxLength)
        {
            return new Verdict(false, "the answer is too long", final.Text[..Math.Min(final.Text.Length, MaxShown)]);
        }

        var budget = new Budget();
        var comparison = new AnswerComparison(budget, gold.Tolerance);
        string answer = final.Text;
        if (final.Others.Count > 0)
        {
            // Alternatives are judged with no tolerance, or two guesses could cover twice the range.
            var strict = new AnswerComparison(budget);
            if (!final.Others.All(other => Agree(answer, other, gold.Expects, strict)))
            {
                answer = string.Join(", ", final.Others.Append(answer));
                if (!gold.Expects.Several && gold.Tree?.Kind is not (Kind.Tuple or Kind.Union))
                {
                    return new Verdict(false, "offers several answers", answer);
                }
            }
        }

        (bool correct, string reason) = Compare(problem, gold, Notation.Clean(answer), comparison);
        return new Verdict(correct, !correct && budget.IsSpent ? "too much work to compare" : reason, answer);
    }

    private static bool StaysInPromptedThinking(Problem problem, string response) =>
        problem.Messages is [.., var last]
        && last.Content.AsSpan().TrimEnd().EndsWith(Thinking.Open, StringComparison.Ordinal)
        && !response.Contains(Thinking.Close, StringComparison.Ordinal);

    private static bool Agree(string first, string second, Expectation expected, AnswerComparison comparison)
    {
        (first, second) = (Notation.Clean(first), Notation.Clean(second));
        return first == second
            || (Wording.Matches(first, second)
                ?? (Parser.Parse(first, expected) is { } a
                    && Parser.Parse(second, expected) is { } b
                    && comparison.Restates(a, b)));
    }

    private static (bool Correct, string Reason) Compare(
        Problem problem, Gold gold, string answer, AnswerComparison comparison)
    {
        if (answer.Length == 0)
        {
            return (false, "no final answer");
        }

        if (gold.IsSpelled(answer))
        {
            return (true, "the same text");
        }

        if (Wording.Matches(gold.Text, answer) is { } same)
        {
            return (same, same ? "the same choice or words" : "a different choice or words");
        }

        if (gold.Tree is not { } expected)
        {
            return Wording.IsSameText(gold.Text, answer)
                ? (true, "the same text")
                : (false, "the gold cannot be parsed, and the text differs");
        }

        if (Parser.Parse(Wording.WithoutChoice(answer), gold.Expects) is not { } tree)
        {
            return (false, "the answer cannot be parsed");
        }

        if (tree.Kind == Kind.Numeral && expected.IsWhole && gold.MayOmitBase)
        {
            (expected, tree) = (tree, expected);
        }

        if (!comparison.Matches(expected, tree))
        {
            bool hedges = !gold.Expects.Several && tree.Kind != Kind.Relation && Members.Of(tree).Count > 1;
            return (false, hedges ? "offers several answers" : "a different value");
        }

        return Echo.Repeats(problem, expected, tree, answer)
            ? (false, "repeats the question instead of working it out")
            : (true, "an equal value");
    }
}
