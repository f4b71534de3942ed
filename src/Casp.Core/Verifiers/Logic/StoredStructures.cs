using System.Text.Json;
using System.Text.RegularExpressions;
using static Casp.Verifiers.Logic.AnswerForms;

namespace Casp.Verifiers.Logic;

/// <summary>The SynLogic tasks whose answer is a stored list, grid or dictionary.</summary>
internal static partial class StoredStructures
{
    private const string True = @"(?<![a-z])(?:yes|true|truth)(?![a-z])|真话|真|是";
    private const string False = @"(?<![a-z])(?:no|false|lie)(?![a-z])|不是|假话|谎话|否|假|谎";

    public static PuzzleRule ArcAgi(SynLogicGame game)
    {
        Grid gold = Grid.Last(game.Answer) ?? throw game.Broken("answer", "a grid");
        return Grid.Rule(gold.Height, gold.Width, grid => Expect(gold.Cells.All(cell => grid[cell] == gold[cell])));
    }

    /// <summary>The gold is stored as <c>[[TEXT]]</c>; the answer has to quote it.</summary>
    public static PuzzleRule Cipher(SynLogicGame game)
    {
        static string? Quoted(string text) =>
            LooseJson.Parse(text) is { ValueKind: JsonValueKind.Array } outer
            && outer.EnumerateArray().ToArray() is [{ ValueKind: JsonValueKind.Array } inner]
            && inner.EnumerateArray().ToArray() is [{ ValueKind: JsonValueKind.String } quoted]
                ? quoted.GetString()
                : null;

        string gold = Quoted(game.Answer) ?? (game.Answer is ['[', '[', .. string bare, ']', ']'] ? bare : game.Answer);
        return answer => Quoted(ResponseText.Fenced(answer) ?? answer) is { } text
            ? Expect(text == gold)
            : "not of the form [[\"TEXT\"]]";
    }

    /// <summary>The set of wrong steps, which may be empty.</summary>
    public static PuzzleRule DyckReasoningErrors(SynLogicGame game)
    {
        HashSet<int?> gold = [.. game.Integers("error_indices")];
        return answer =>
        {
            MatchCollection steps = Digits().Matches(answer);
            bool clear = steps.Count == 0 ? NoErrors().IsMatch(answer) : !Unsure().IsMatch(answer);
            return clear
                ? Expect(gold.SetEquals(steps.Select(step => Numerals.Integer(step.Value))))
                : "no definite answer";
        };
    }

    /// <summary>The longest meeting that fits, and how many such slots there are.</summary>
    public static PuzzleRule TimeSequence(SynLogicGame game)
    {
        int?[] gold = [game.Integer("records.answers.answer_maxLen"), game.Integer("records.answers.answer_nums")];
        return answer => FlatList().Matches(answer) is [.., Match last]
            ? Expect(last.Groups[1].Value.Split(',', '，').Select(Numerals.Integer).SequenceEqual(gold))
            : "no [length, count] in the answer";
    }

    public static PuzzleRule WebOfLies(SynLogicGame game)
    {
        bool[] gold = Truths(game.Answer) ?? throw game.Broken("answer", "a list of yes and no");
        return answer => Truths(answer) is { } truths
            ? Expect(truths.SequenceEqual(gold))
            : "no list of yes and no in the answer";
    }

    public static PuzzleRule Zebra(SynLogicGame game)
    {
        static string Value(string text) =>
            LooseJson.Parse(text) is { ValueKind: JsonValueKind.Object } value
                ? "object " + LooseJson.Canonical(value)
                : "text " + text;

        string gold = Value(game.Answer);
        return answer => Expect(Value(ResponseText.Fenced(answer) ?? answer) == gold);
    }

    /// <summary>The run of truth values after "the answer is", or else the last run in the text.</summary>
    private static bool[]? Truths(string text)
    {
        string[] parts = AnswerIs().Split(ResponseText.Unformatted(text));
        MatchCollection runs = TruthRun().Matches(parts[^1]);
        Match? run = parts.Length > 1 ? runs.FirstOrDefault() : runs.LastOrDefault();
        return run?.Groups["word"].Captures.Select(word => Affirms().IsMatch(word.Value)).ToArray();
    }

    [GeneratedRegex("answer is|答案是", RegexOptions.IgnoreCase)]
    private static partial Regex AnswerIs();

    [GeneratedRegex($"""(?>(?<word>{False}|{True})[\s,;"']*)+""", RegexOptions.IgnoreCase)]
    private static partial Regex TruthRun();

    [GeneratedRegex($"^(?:{True})", RegexOptions.IgnoreCase)]
    private static partial Regex Affirms();

    [GeneratedRegex("[0-9]+")]
    private static partial Regex Digits();

    [GeneratedRegex(@"\[([^\[\]]*)\]")]
    private static partial Regex FlatList();

    [GeneratedRegex(
        """^(?:|""|''|\[\]|none|no(?: errors?| mistakes?)?|all correct|无问题|无错误)[.。]?$""",
        RegexOptions.IgnoreCase)]
    private static partial Regex NoErrors();

    [GeneratedRegex(@"\b(?:unclear|or|maybe|perhaps)\b|不确定|不知道|或", RegexOptions.IgnoreCase)]
    private static partial Regex Unsure();
}
