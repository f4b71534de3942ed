using System.Text.Json;
using System.Text.RegularExpressions;
using Casp.Problems;
using Casp.Problems.Rows;
using Casp.Verifiers.Data;

namespace Casp.Verifiers.Mathematics;

/// <summary>Finds a response's final answer and compares it with the gold by meaning. Holds no state.</summary>
internal sealed partial class MathVerifier : IVerifier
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
        if (Thinking.Visible(problem, response) is not { } text)
        {
            return new Verdict(false, "the thinking never ends");
        }

        // A gold that is an object itself is not looked for inside one.
        text = problem.Answer.Contains("\":", StringComparison.Ordinal) ? text : JsonAnswer.InTags(text);
        if (NumberedQuestion.Of(problem)?.Judge(text) is { } numbered)
        {
            return numbered;
        }

        // A question that lists its options may be answered by a letter or by a value, whichever its gold is.
        var choice = ChoiceQuestion.Of(problem);
        if (choice is { GoldIsLetter: true, Options.Count: > 0 })
        {
            return choice.Judge(text);
        }

        Verdict verdict = Judge(problem, ThinSpace().Replace(text, ""));
        return !verdict.Correct && choice?.Judge(text, letterOnly: true) is { Correct: true } chosen ? chosen : verdict;
    }

    /// <summary>Whether an answer, taken whole, means what a text does.</summary>
    public static bool Means(string text, string answer) =>
        text.Length + answer.Length <= Notation.MaxLength && new Problem("", [], text) is var problem
        && Compare(problem, new Gold(problem), answer, new Budget()).Correct;

    private static Verdict Judge(Problem problem, string text)
    {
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

        (bool correct, string reason) = Compare(problem, gold, answer, budget);
        return new Verdict(correct, !correct && budget.IsSpent ? "too much work to compare" : reason, answer);
    }

    private static bool Agree(string first, string second, Expectation expected, AnswerComparison comparison)
    {
        (first, second) = (Notation.Clean(first), Notation.Clean(second));
        return first == second
            || (Wording.Matches(first, second)
                ?? (Parser.Parse(first, expected) is { } a
                    && Parser.Parse(second, expected) is { } b
                    && comparison.Restates(a, b)));
    }

    /// <summary>Whether the gold was stored as a list, and the answer is that list in any notation for data.</summary>
    private static bool IsStoredList(Problem problem, string answer) =>
        JsonText.Structure(problem.StoredAnswer ?? problem.Answer) is { ValueKind: JsonValueKind.Array } list
        && JsonText.Structure(answer) is { } given && JsonVerifier.AreEqual(list, given);

    private static (bool Correct, string Reason) Compare(Problem problem, Gold gold, string written, Budget budget)
    {
        string answer = Notation.Clean(written);
        if (answer.Length == 0)
        {
            return (false, "no final answer");
        }

        if (gold.IsSpelled(answer) || gold.Expects.Spells(written) || IsStoredList(problem, written))
        {
            return (true, "the same text");
        }

        if (Wording.Matches(gold.Text, answer) is { } same)
        {
            return (same, same ? "the same choice or words" : "a different choice or words");
        }

        if (TextComparison.Matches(gold, answer) is { } spelled)
        {
            return (spelled, spelled ? "the same text" : "a different text");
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

        var comparison = new AnswerComparison(budget, gold.Tolerance);
        if (gold.IsOrdered && tree.Kind is Kind.List or Kind.Set && tree.Count == expected.Count
            && !comparison.InOrder(expected.Children, tree.Children))
        {
            return (false, "a different value, or not in the order asked for");
        }

        if (!(Antiderivatives.Match(expected, tree, gold.Expects.Question, budget)
            ?? comparison.Matches(expected, tree)))
        {
            bool hedges = !gold.Expects.Several && tree.Kind != Kind.Relation && Members.Of(tree).Count > 1;
            return (false, hedges ? "offers several answers" : "a different value");
        }

        return Echo.Repeats(problem, expected, tree, answer)
            ? (false, "repeats the question instead of working it out")
            : (true, "an equal value");
    }

    // Spaces that do not break, between groups of digits.
    [GeneratedRegex(
        @"(?<=(?<![0-9.])[0-9]{1,3}(?:[\u00a0\u2007\u2009\u202f][0-9]{3}){0,8})[\u00a0\u2007\u2009\u202f]"
        + "(?=[0-9]{3}(?![0-9]))")]
    private static partial Regex ThinSpace();
}
