using System.Text.RegularExpressions;
using Casp.Problems;
using Casp.Verifiers.Logic;
using Casp.Verifiers.Mathematics;
using Casp.Verifiers.Words;

namespace Casp.Verifiers;

/// <summary>A question that numbers its options, and whose gold is the number or the text of one.</summary>
/// <param name="Options">Their texts, in plain spelling.</param>
/// <param name="Right">The number of the right one, from 1.</param>
/// <param name="GoldIsNumber">False if the gold is the option's text.</param>
internal sealed partial record NumberedQuestion(List<string> Options, int Right, bool GoldIsNumber)
{
    /// <summary>Null unless the question has such a list, and the gold names one of its items.</summary>
    public static NumberedQuestion? Of(Problem problem)
    {
        string question = Echo.Question(problem) ?? "";
        List<string> options = [];
        foreach (Match item in Item().Matches(question))
        {
            // Only the last list counts, since examples may come before it.
            if (item.Groups["number"].Value == "1")
            {
                options.Clear();
            }

            if (item.Groups["number"].Value == $"{options.Count + 1}")
            {
                options.Add(Plain(item.Groups["text"].Value));
            }
        }

        // A gold that counts the true statements of a list names none of them.
        if (options.Count < 2 || question.Contains("how many of", StringComparison.OrdinalIgnoreCase))
        {
            return null;
        }

        string gold = Plain(problem.Answer);
        int byText = options.IndexOf(gold) + 1;
        int byNumber = int.TryParse(gold, out int number) && number >= 1 && number <= options.Count ? number : 0;

        // Among options that are numbers themselves, a gold of 3 could be either.
        bool isAmbiguous = byText > 0 && byNumber > 0 && byText != byNumber;
        return isAmbiguous || byText + byNumber == 0 ? null : new(options, Math.Max(byText, byNumber), byNumber > 0);
    }

    /// <summary>Null if the response does not name an option in a way that only this class reads.</summary>
    public Verdict? Judge(string text)
    {
        StatedAnswer? stated = StatedAnswer.Find(text);
        string statement = stated?.Text ?? text;
        if ((Named(statement) ?? Named(StatedAnswer.Opening(statement))) is not { } named)
        {
            return null;
        }

        if (named == 0 || stated?.IsDoubted == true || stated?.Others.Any(other => Named(other) != named) == true)
        {
            return new Verdict(false, "names several options");
        }

        string extracted = GoldIsNumber ? $"{named}" : Options[named - 1];
        return new Verdict(named == Right, named == Right ? "the right option" : "a different option", extracted);
    }

    private static string Plain(string text) =>
        ListedOptions.Plain(ResponseText.Unformatted(text)).ToLowerInvariant();

    /// <summary>The option's number; 0 if the number and the text beside it disagree; null if none is named.</summary>
    private int? Named(string statement)
    {
        int ByText(string text) => Options.IndexOf(text) + 1;

        string plain = Plain(statement);
        if (int.TryParse(plain, out int bare))
        {
            bool isPosition = !GoldIsNumber && bare >= 1 && bare <= Options.Count
                && !Options.Any(option => int.TryParse(option, out _));
            return isPosition ? bare : null;
        }

        if (ByText(plain) is > 0 and int whole)
        {
            return whole;
        }

        if (Labelled().Match(plain) is not { Success: true } labelled)
        {
            return null;
        }

        int number = int.Parse(labelled.Groups["number"].ValueSpan, provider: null);
        string rest = labelled.Groups["text"].Value;
        if (rest.Length == 0)
        {
            return number >= 1 && number <= Options.Count ? number : null;
        }

        int beside = ByText(rest);
        return beside == 0 ? null : beside == number ? number : 0;
    }

    [GeneratedRegex(
        @"(?:^[ \t]*(?<number>[0-9]{1,2})[.:]|(?<=^|[\s,;])\(?(?<number>[0-9]{1,2})\)) +"
        + @"(?<text>[^\n]+?)(?=[,;]? +\(?[0-9]{1,2}\) |\r?$)",
        RegexOptions.Multiline)]
    private static partial Regex Item();

    [GeneratedRegex(
        @"\A(?:(?:option|choice) )?\(?(?<number>[0-9]{1,2})(?:\)?\z|(?:[).:,]+| -) (?<text>.+)| \((?<text>.+)\)\z)")]
    private static partial Regex Labelled();
}
