using System.Text.RegularExpressions;
using Casp.Problems;
using Casp.Verifiers.Logic;
using Casp.Verifiers.Mathematics;

namespace Casp.Verifiers;

/// <summary>Reads which options a response names.</summary>
/// <param name="Options">Their texts. Empty if only the gold's letter is known.</param>
/// <param name="Right">The indexes of the right ones. A response must name them all.</param>
/// <param name="GoldIsLetter">False if the gold is an option's value.</param>
internal sealed partial record ChoiceQuestion(IReadOnlyList<string> Options, int[] Right, bool GoldIsLetter)
{
    private const string Label = @"(?<![\p{L}\p{N}'’])(?:\((?<letter>[A-Za-z])\)|(?<letter>[A-Z]))(?![A-Za-z0-9'’])";

    /// <summary>Null unless the gold names an option. Unless <paramref name="certain"/>, x and AB are values.</summary>
    public static ChoiceQuestion? Of(Problem problem, bool certain = false)
    {
        IReadOnlyList<string> options = problem.Options ?? ListedOptions.In(problem.Messages);
        int[]? letters = ListedOptions.Letters(problem.Answer, options.Count > 0 ? options.Count : 26);
        bool isLetter = letters is not null && (certain || problem.Options is not null
            || problem.Answer is [>= 'A' and <= 'J'] or ['(', _, ')']);
        return isLetter ? new(options, letters!, true)
            : options.Count == 0 ? null
            : new ChoiceQuestion(options, [], false).ByValue(problem.Answer) is int value ? new(options, [value], false)
            : null;
    }

    /// <param name="text">The response after its thinking.</param>
    /// <param name="letterOnly">Whether values have been judged already, and only letters count.</param>
    public Verdict Judge(string text, bool letterOnly = false)
    {
        string[] statements = ChoiceStatements.Find(text, Options);

        // A box may hold only a step of the working, so a choice that is announced after it counts too.
        if (ChoiceStatements.AfterLastBox(text, Options) is [.., var closing] later
            && Read(closing, letterOnly) is not null)
        {
            statements = [.. statements, .. later];
        }

        int[]?[] readings = [.. statements.Select(statement => Read(statement, letterOnly))];
        if (readings is not [.., { Length: > 0 }])
        {
            return new Verdict(false, "names no option", statements is [.., var last] ? Excerpt.Plain(last) : null);
        }

        int[] named = [.. readings.SelectMany(reading => reading ?? []).Select(First).Distinct().Order()];
        string letters = string.Join(", ", named.Select(ListedOptions.Letter));
        bool right = named.SequenceEqual(Right.Select(First).Distinct().Order())
            && !(named.Length > 1 && statements.Any(statement => Either().IsMatch(statement)));
        return new Verdict(
            right,
            right ? "the right option" : named.Length > Right.Length ? "names several options" : "a different option",
            letters);
    }

    private static string Plain(string text) => ListedOptions.Plain(ResponseText.Unformatted(text));

    /// <summary>Published sets sometimes list one text twice, and either letter is then right.</summary>
    private int First(int index) =>
        index < Options.Count ? Options.Index().First(option => option.Item == Options[index]).Index : index;

    /// <summary>The one option that a value spells, or else means.</summary>
    private int? ByValue(string value)
    {
        string plain = Plain(value);
        Func<string, bool>[] tests =
        [
            option => Plain(option) == plain,
            option => Plain(option).Equals(plain, StringComparison.OrdinalIgnoreCase),
            option => MathVerifier.Means(option, value),
        ];
        return plain.Length == 0 ? null : tests
            .Select(test =>
                Enumerable.Range(0, Options.Count).Where(i => test(Options[i])).Select(First).Distinct().ToArray())
            .FirstOrDefault(found => found.Length > 0) is [int only] ? only : null;
    }

    /// <summary>Every option that a statement names; null if it names none, or denies one.</summary>
    private int[]? Read(string statement, bool letterOnly)
    {
        int count = Options.Count > 0 ? Options.Count : 26;
        string text = Lead().Replace(Plain(statement), "");
        int[]? letters = ListedOptions.Letters(text, count);
        if (letters is [_] || (letters is not null && Right.Length > 1))
        {
            return letters;
        }

        if (ByValue(statement) is int value)
        {
            return letterOnly ? null : [value];
        }

        if (letters is not null)
        {
            return letters;
        }

        // A letter comes first, as in "(B) 45", or last, as in "45 (B)". What is beside it may not name another.
        Match label = Opening().Match(text) is { Success: true } opening ? opening : Closing().Match(text);
        int index = label.Success ? char.ToUpperInvariant(label.Groups["letter"].Value[0]) - 'A' : count;
        if (index >= count)
        {
            return null;
        }

        string rest = text.Remove(label.Index, label.Length).Trim();
        if (ByValue(rest.Trim(' ', ',', ':', '-', '–', '—')) is int beside)
        {
            return [index, beside];
        }

        if (label.Groups["bare"].Success && !AfterBareLetter().IsMatch(rest))
        {
            return null;
        }

        rest = index < Options.Count && Plain(Options[index]) is { Length: > 0 } own
            && rest.StartsWith(own, StringComparison.Ordinal)
            ? rest[own.Length..]
            : rest;
        if (Joiner().Match(rest) is { Success: true } joiner && ByValue(rest[joiner.Length..]) is int added)
        {
            return [index, added];
        }

        rest = Excluded().Replace(rest, "");
        int[] others =
        [
            .. AnyLabel().Matches(rest).Select(other => char.ToUpperInvariant(other.Groups["letter"].Value[0]) - 'A')
                .Where(other => other < Math.Min(count, Options.Count > 0 ? count : 8)),
        ];
        return others.Length == 0 && Denial().IsMatch(rest) ? null : [index, .. others];
    }

    [GeneratedRegex(@"^(?:(?:the )?(?:options?|choices?|letter|answer)\b:? ?|选项)", RegexOptions.IgnoreCase)]
    private static partial Regex Lead();

    [GeneratedRegex(
        @"^(?:[(\[](?<letter>[A-Za-z])[)\]][.:]?|(?<letter>[A-Za-z])\)|(?<letter>[A-Z])"
        + @"(?:[.:](?![A-Za-z]\.)|(?<bare>(?=[ ,/]))))")]
    private static partial Regex Opening();

    [GeneratedRegex(@"(?: \((?:(?i:option|choice) )?(?<letter>[A-Z])\)|,? (?i:option|choice) \(?(?<letter>[A-Z])\)?)$")]
    private static partial Regex Closing();

    // What may follow a letter with no bracket or full stop, if that is not the start of a formula or a sentence.
    [GeneratedRegex(@"^(?:,? ?(?:is|or|and|because|since|as|which)\b|[,/] ?\(?[A-Z]\b|[-–—(] ?[A-Za-z]{2})")]
    private static partial Regex AfterBareLetter();

    [GeneratedRegex(@"^ ?(?:[,;/&]|,? ?and\b) ?")]
    private static partial Regex Joiner();

    [GeneratedRegex(@"\b(?:not|rather than|unlike) (?:option )?\(?[A-Z]\b\)?")]
    private static partial Regex Excluded();

    [GeneratedRegex(Label)]
    private static partial Regex AnyLabel();

    [GeneratedRegex(
        @"^\W*(?:is|was|seems) (?:not|wrong|incorrect|false|ruled out|impossible)\b|^\W*isn't|\b(?:or|maybe|perhaps)\b"
        + @"|(?:not|n't|never|rules? out|eliminate|exclude|try|check|consider|with|at|than)(?: be)?$"
        + $@"|\b(?:{AnswerWords.Not})$|\b(?:{AnswerWords.Or}) ",
        RegexOptions.IgnoreCase)]
    private static partial Regex Denial();

    [GeneratedRegex(@"\bor\b|或")]
    private static partial Regex Either();
}
