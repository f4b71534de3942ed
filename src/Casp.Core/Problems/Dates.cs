using System.Globalization;
using System.Text.RegularExpressions;

namespace Casp.Problems;

/// <summary>Reads calendar dates and times of day, so that their spellings can be compared.</summary>
internal static partial class Dates
{
    private const string Month = "(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
        + "|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)";

    private const string Day = "(?<day>[0-9]{1,2})(?:st|nd|rd|th)?";

    private const string Date =
        @"(?<year>[0-9]{4})(?<mark>[-/.])(?<month>[0-9]{1,2})\k<mark>(?<day>[0-9]{1,2})(?:[T ]00:00(?::00)?Z?)?"
        + "|(?<year>[0-9]{4}) ?年 ?(?<month>[0-9]{1,2}) ?月 ?(?<day>[0-9]{1,2}) ?[日号]"
        + @"|(?<first>[0-9]{1,2})(?<mark>[-/.])(?<second>[0-9]{1,2})\k<mark>(?<year>[0-9]{4})"
        + $@"|(?:the )?{Day}(?: of |\.? |-)(?<name>{Month})\b(?:\.?,?[ -](?<year>[0-9]{{4}}))?"
        + $@"|(?<name>{Month})\.?,? ?(?<year>[0-9]{{4}})"
        + $@"|(?<name>{Month})\.? ?(?:the )?{Day}(?:(?:, ?| )(?<year>[0-9]{{4}}))?";

    private const string Weekday = @"(?:(?<weekday>(?:mon|tues|wednes|thurs|fri|satur|sun)day),? )?";

    /// <summary>
    /// The date that the whole text spells, as <c>2031-03-05</c>, <c>2031-03</c> or <c>--03-05</c>; else null. Day and
    /// month stay as they are written if neither their values nor the question shows which comes first.
    /// </summary>
    public static string? Canonical(string text, string question = "") =>
        WholeDate().Match(text) is { Success: true } match ? Read(match, question) : null;

    /// <summary>Every date in a text, as <see cref="Canonical"/> spells it.</summary>
    public static IEnumerable<string> In(string text, string question = "") =>
        AnyDate().Matches(text).Select(match => Read(match, question)).OfType<string>();

    /// <summary>The time that the whole text spells with a.m. or p.m., on the clock of 24 hours; else null.</summary>
    public static string? TimeOfDay(string text)
    {
        Match match = Clock().Match(text);
        if (!match.Success)
        {
            return null;
        }

        int hour = (Number(match, "hour")!.Value % 12) + (match.Groups["afternoon"].Success ? 12 : 0);
        return $"{hour}:{Number(match, "minute") ?? 0:00}";
    }

    private static int? Number(Match match, string group) =>
        match.Groups[group].Success ? int.Parse(match.Groups[group].ValueSpan, CultureInfo.InvariantCulture) : null;

    private static string? Read(Match match, string question)
    {
        (int? year, int? month, int? day) = (Number(match, "year"), Number(match, "month"), Number(match, "day"));
        if (match.Groups["name"].Success)
        {
            month = DateTime.ParseExact(match.Groups["name"].Value[..3], "MMM", CultureInfo.InvariantCulture).Month;
        }

        if (Number(match, "first") is int first && Number(match, "second") is int second)
        {
            bool dayFirst = first > 12 || DayFirst().IsMatch(question);
            bool monthFirst = second > 12 || MonthFirst().IsMatch(question);
            if (dayFirst == monthFirst && first != second)
            {
                return $"{first:00}/{second:00}/{year}";
            }

            (day, month) = dayFirst ? (first, second) : (second, first);
        }

        // A date without a year may be the 29th of February.
        if (year == 0 || month is not (>= 1 and <= 12) || day < 1
            || day > DateTime.DaysInMonth(year ?? 2000, month.Value))
        {
            return null;
        }

        if (year is null || day is null)
        {
            return year is null ? $"--{month:00}-{day:00}" : $"{year:0000}-{month:00}";
        }

        string weekday = new DateOnly(year.Value, month.Value, day.Value).DayOfWeek.ToString();
        Group said = match.Groups["weekday"];
        bool contradicts = said.Success && !said.Value.Equals(weekday, StringComparison.OrdinalIgnoreCase);
        return contradicts ? null : $"{year:0000}-{month:00}-{day:00}";
    }

    [GeneratedRegex($@"\A(?:on |in )?{Weekday}(?:{Date})\z", RegexOptions.IgnoreCase)]
    private static partial Regex WholeDate();

    [GeneratedRegex($"(?<![0-9a-z]){Weekday}(?:{Date})(?![0-9a-z])", RegexOptions.IgnoreCase)]
    private static partial Regex AnyDate();

    [GeneratedRegex(
        @"\A(?:at )?(?<hour>0?[1-9]|1[0-2])(?::(?<minute>[0-5][0-9]))? ?(?:a|(?<afternoon>p))\.?m\.?\z",
        RegexOptions.IgnoreCase)]
    private static partial Regex Clock();

    [GeneratedRegex(@"\bdd?[-/.]mm?[-/.]yy", RegexOptions.IgnoreCase)]
    private static partial Regex DayFirst();

    [GeneratedRegex(@"\bmm?[-/.]dd?[-/.]yy", RegexOptions.IgnoreCase)]
    private static partial Regex MonthFirst();
}
