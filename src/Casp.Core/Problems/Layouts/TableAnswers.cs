using System.Text.RegularExpressions;
using Casp.Problems.Rows;

namespace Casp.Problems.Layouts;

/// <summary>Undoes what spreadsheets do to numeric answers, and refuses what cannot be undone.</summary>
internal static partial class TableAnswers
{
    /// <summary>The answer as a person would type it; empty if the cell shows an error or a missing value.</summary>
    public static string Clean(string answer, string location)
    {
        if (MonthAndDay().IsMatch(answer))
        {
            throw new InputException(
                $"{location}: the answer {Excerpt.Quote(answer)} looks like a fraction that a spreadsheet turned into "
                + @"a date. Format the column as text and type it again; write a real date as \text{...}.");
        }

        string narrow = string.Concat(answer.Select(c => c switch
        {
            '−' => '-',
            >= '，' and <= '９' => (char)(c - '０' + '0'),
            _ => c,
        }));
        if (TrailingMinus().IsMatch(narrow))
        {
            narrow = $"-{narrow[..^1]}";
        }

        return NoValue().IsMatch(answer) ? "" : Number().IsMatch(narrow) ? narrow : answer;
    }

    /// <summary>
    /// Semicolons are the mark of a spreadsheet that writes 12,5 for 12.5. But 1,5 can also be two answers and 1,500 a
    /// whole number, so commas become points only if some answer can be read no other way.
    /// </summary>
    public static Func<string, string> DecimalMarks(IReadOnlyList<Draft> drafts, FileFacts facts)
    {
        if (drafts.FirstOrDefault(draft => CommaDecimal().IsMatch(draft.Answer)) is not { } first
            || drafts.Any(draft => SurePoint().IsMatch(draft.Answer)))
        {
            return answer => answer;
        }

        if (drafts.FirstOrDefault(draft => CommaDecimal().IsMatch(draft.Answer) && SureComma().IsMatch(draft.Answer))
            is not { } proof)
        {
            throw new InputException(
                $"{first.Row.Location}: the comma in the answer {Excerpt.Quote(first.Answer)} may be a decimal comma. "
                + "Write decimals with a point, thousands with no separator, and a space after each comma of a list.");
        }

        facts.Note($"{proof.Row.Location}: {Excerpt.Quote(proof.Answer)} has a decimal comma, so all answers do.");
        return answer => CommaDecimal().IsMatch(answer) || GroupedWhole().IsMatch(answer)
            ? CellText.PlainNumber(Grouping().Replace(answer, "").Replace(',', '.'))
            : answer;
    }

    [GeneratedRegex(@"^(#(N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|SPILL!|ERROR!)|#{3,}|NaN|nan|NULL|N/A|n/a)$")]
    private static partial Regex NoValue();

    [GeneratedRegex("^[0-9]{1,2}-(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)$"
        + "|^(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)-[0-9]{2}$")]
    private static partial Regex MonthAndDay();

    [GeneratedRegex(@"^-?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?$")]
    private static partial Regex Number();

    [GeneratedRegex(@"^[0-9]+(\.[0-9]+)?-$")]
    private static partial Regex TrailingMinus();

    [GeneratedRegex(@"^-?([0-9]+|[0-9]{1,3}([.\s][0-9]{3})+),[0-9]+(E[+-][0-9]+)?$")]
    private static partial Regex CommaDecimal();

    [GeneratedRegex(@"^-?0,|[.\sE]")]
    private static partial Regex SureComma();

    [GeneratedRegex(@"(?<![0-9])0\.[0-9]|[0-9]\.([0-9]{1,2}|[0-9]{4,})(?![0-9])")]
    private static partial Regex SurePoint();

    [GeneratedRegex(@"^-?[1-9][0-9]{0,2}([.\s][0-9]{3})+$")]
    private static partial Regex GroupedWhole();

    [GeneratedRegex(@"[.\s]")]
    private static partial Regex Grouping();
}
