using System.Text.RegularExpressions;
using Casp.Problems.Rows;

namespace Casp.Problems.Layouts;

/// <summary>A row's expected answer.</summary>
internal sealed record RowAnswer(Row Row, string Answer);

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
    /// Checks a table's answers as a whole, and returns what converts each. Spreadsheets that write 12,5 for 12.5
    /// save with semicolons or tabs, or in a workbook's text cells. But 1,5 can also be two answers and 1,500 a whole
    /// number, so commas become points only if some answer shows that they are decimal.
    /// </summary>
    public static Func<string, string> DecimalMarks(IReadOnlyList<RowAnswer> rows, FileFacts facts)
    {
        CheckBrackets(rows);
        rows = [.. rows.Where(row => !facts.StoredDecimals.Contains(row.Answer))];
        if (facts.Delimiter is not (';' or '\t' or null) || rows.Any(row => SurePoint().IsMatch(row.Answer)))
        {
            return answer => answer;
        }

        RowAnswer[] commas = [.. rows.Where(row => CommaDecimal().IsMatch(row.Answer))];
        if (Array.Find(commas, row => SureComma().IsMatch(row.Answer)) is { } proof)
        {
            facts.Note($"{proof.Row.Location}: {Excerpt.Quote(proof.Answer)} has a decimal comma, so all answers do.");
            return answer => !facts.StoredDecimals.Contains(answer)
                && (CommaDecimal().IsMatch(answer) || GroupedWhole().IsMatch(answer))
                ? CellText.PlainNumber(Grouping().Replace(answer, "").Replace(',', '.'))
                : answer;
        }

        if (commas is [var first, ..])
        {
            string doubt = $"{first.Row.Location}: the answer {Excerpt.Quote(first.Answer)} may have a decimal comma. "
                + "Write decimals with a point, thousands with no separator, and a space after each comma of a list.";

            // Tabs are common everywhere, so with them the doubt is too slight to stop for. So is 1,500 in a workbook.
            bool thousands = commas.All(row => row.Answer is [.., ',', _, _, _]);
            if (facts.Delimiter == ';' || (facts.Delimiter is null && !thousands))
            {
                throw new InputException(doubt);
            }

            facts.Note(doubt);
        }
        else if (facts.Delimiter != '\t'
            && rows.FirstOrDefault(row => GroupedWhole().IsMatch(row.Answer)) is { } grouped)
        {
            facts.Note($"{grouped.Row.Location}: if {Excerpt.Quote(grouped.Answer)} is thousands, remove the mark.");
        }

        return answer => answer;
    }

    /// <summary>Refuses (7) among plain numbers, where it may be an accountant's -7.</summary>
    private static void CheckBrackets(IReadOnlyList<RowAnswer> rows)
    {
        RowAnswer? odd = rows.FirstOrDefault(row => row.Answer is ['(', .. var inner, ')'] && Number().IsMatch(inner));
        if (odd is not null && rows.Count(row => Number().IsMatch(row.Answer)) * 2 >= rows.Count)
        {
            throw new InputException(
                $"{odd.Row.Location}: the answer {Excerpt.Quote(odd.Answer)} may be a negative number in brackets. "
                + "Write it without them, and with a minus sign if it is negative.");
        }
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

    [GeneratedRegex(@"^-?0,(5|[0-9]{2})|[.\sE]")]
    private static partial Regex SureComma();

    // A point that cannot be for thousands, or commas that must be.
    [GeneratedRegex(@"(?<![0-9])0\.[0-9]|[0-9]\.([0-9]{1,2}|[0-9]{4,})(?![0-9])|^-?[0-9]{1,3}(,[0-9]{3}){2,}$")]
    private static partial Regex SurePoint();

    [GeneratedRegex(@"^-?[1-9][0-9]{0,2}([.\s][0-9]{3})+$")]
    private static partial Regex GroupedWhole();

    [GeneratedRegex(@"[.\s]")]
    private static partial Regex Grouping();
}
