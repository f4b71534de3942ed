using System.Globalization;
using System.Text.RegularExpressions;
using Casp.Problems;
using Casp.Verifiers.Mathematics;
using static Casp.Verifiers.Logic.AnswerForms;

namespace Casp.Verifiers.Logic;

/// <summary>The SynLogic tasks whose answer is a stored number or text.</summary>
internal static partial class StoredValues
{
    public static PuzzleRule BooleanExpressions(SynLogicGame game)
    {
        static HashSet<char> Letters(string text) =>
            [.. text.Replace(" and ", ",").ToUpperInvariant().Where(char.IsLetter)];

        HashSet<char> gold = Letters(game.Answer);
        return gold.Count > 0
            ? InBox(boxed => gold.SetEquals(Letters(boxed)))
            : throw game.Broken("answer", "the letters of the true options");
    }

    public static PuzzleRule BuggyTables(SynLogicGame game)
    {
        static string Result(string text) =>
            TwoDecimals().Matches(text.Replace('−', '-')) is [.., Match last] ? last.Value.Replace(",", "") : text;

        string gold = Result(game.Answer);
        return answer => Expect(Same(Result(answer), gold));
    }

    public static PuzzleRule DyckLanguage(SynLogicGame game)
    {
        string gold = WithoutSpaces(game.Text("full_sequence"));
        return answer => Expect(
            WithoutSpaces(ResponseText.Fenced(answer) ?? answer).Replace(@"\n", "").Trim('"', '\'', '`') == gold);
    }

    /// <summary>The place of the first wrong bracket, or -1 if there is none.</summary>
    public static PuzzleRule DyckErrors(SynLogicGame game)
    {
        if (!bool.TryParse(game.Text("is_valid"), out bool valid))
        {
            throw game.Broken("is_valid", "true or false");
        }

        int gold = valid ? -1 : game.Integer("first_error_pos");
        return answer =>
        {
            string text = ResponseText.Unformatted(BoxedAnswer.Last(answer) ?? answer).TrimEnd('.');
            return Expect((SaysValid().IsMatch(text) ? -1 : Numerals.Integer(text)) == gold);
        };
    }

    public static PuzzleRule ObjectProperties(SynLogicGame game)
    {
        Rational gold = Numerals.Number(game.Answer) ?? throw game.Broken("answer", "a number");
        return InBox(boxed => Numerals.Number(boxed) == gold);
    }

    public static PuzzleRule Operation(SynLogicGame game)
    {
        string gold = game.Answer;
        bool numeric = double.TryParse(gold, NumberStyles.Float, CultureInfo.InvariantCulture, out double expected);

        // The gold is a Python float, so 1/3 has to match 0.3333333333333333. Six decimal places must agree.
        double tolerance = Math.Clamp(Math.Abs(expected) * 1e-3, 1e-12, 5e-7);
        return answer =>
        {
            Rational? value = Arithmetic.Evaluate(Arithmetic.Plain(BoxedAnswer.Last(answer) ?? answer)).Value;
            return Expect(numeric && value is not null
                ? Math.Abs(((double)value.Numerator / (double)value.Denominator) - expected) <= tolerance
                : new MathVerifier().Verify(new Problem("", [], gold), answer).Correct);
        };
    }

    public static PuzzleRule SpaceReasoning(SynLogicGame game) => BoxedText(game.Answer);

    public static PuzzleRule WordSorting(SynLogicGame game)
    {
        string gold = WithoutSpaces(ResponseText.Unformatted(game.Answer));
        return InBox(boxed => WithoutSpaces(boxed) == gold);
    }

    /// <summary>The first wrong step. A game with no mistake stores no answer, and expects "No".</summary>
    public static PuzzleRule WordSortingMistake(SynLogicGame game) =>
        BoxedText(game is { HasGameData: true, StoredAnswer: "" } ? "No" : game.Answer);

    private static PuzzleRule BoxedText(string gold) =>
        InBox(boxed => Same(boxed.ToUpperInvariant(), ResponseText.Unformatted(gold).ToUpperInvariant()));

    private static bool Same(string text, string gold) =>
        text == gold || (Numerals.Number(text) is { } value && value == Numerals.Number(gold));

    [GeneratedRegex(@"-?(?<![0-9])(?>[0-9]+)(?:,[0-9]{3}){0,6}\.[0-9]{2}(?![0-9])")]
    private static partial Regex TwoDecimals();

    [GeneratedRegex(
        @"^(?:(?:(?:it|the (?:sequence|string)) is )?(?:valid|correct)|(?:该?序列)?是?合法的?)$",
        RegexOptions.IgnoreCase)]
    private static partial Regex SaysValid();
}
