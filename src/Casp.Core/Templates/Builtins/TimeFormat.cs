using System.Globalization;
using System.Text.RegularExpressions;
using Casp.Templates.Values;

namespace Casp.Templates.Builtins;

/// <summary>Python's <c>strftime</c> on Linux, in the C locale, for a time that has no zone.</summary>
internal static partial class TimeFormat
{
    public static string Apply(string format, DateTime time) => Directive().Replace(format, match =>
    {
        char letter = match.Value[^1];
        string flag = match.Value[1..^1];
        if (Number(letter, time) is not var (number, width))
        {
            return flag == "^" ? Text(letter, time).ToUpperInvariant() : Text(letter, time);
        }

        bool spaces = flag == "_" || (flag != "0" && letter is 'e' or 'k' or 'l');
        return Printer.Text(number).PadLeft(flag == "-" ? 0 : width, spaces ? ' ' : '0');
    });

    private static (long Value, int Width)? Number(char letter, DateTime time) => letter switch
    {
        'Y' => (time.Year, 1),
        'y' => (time.Year % 100, 2),
        'C' => (time.Year / 100, 2),
        'G' => (ISOWeek.GetYear(time), 1),
        'm' => (time.Month, 2),
        'd' or 'e' => (time.Day, 2),
        'j' => (time.DayOfYear, 3),
        'H' or 'k' => (time.Hour, 2),
        'I' or 'l' => (((time.Hour + 11) % 12) + 1, 2),
        'M' => (time.Minute, 2),
        'S' => (time.Second, 2),
        'f' => ((time.Millisecond * 1000) + time.Microsecond, 6),
        'w' => ((int)time.DayOfWeek, 1),
        'u' => (DaysSinceMonday(time) + 1, 1),
        'U' => ((time.DayOfYear + 6 - (int)time.DayOfWeek) / 7, 2),
        'W' => ((time.DayOfYear + 6 - DaysSinceMonday(time)) / 7, 2),
        'V' => (ISOWeek.GetWeekOfYear(time), 2),
        _ => null,
    };

    private static int DaysSinceMonday(DateTime time) => ((int)time.DayOfWeek + 6) % 7;

    private static string Text(char letter, DateTime time) => letter switch
    {
        'a' => time.ToString("ddd", CultureInfo.InvariantCulture),
        'A' => time.ToString("dddd", CultureInfo.InvariantCulture),
        'b' or 'h' => time.ToString("MMM", CultureInfo.InvariantCulture),
        'B' => time.ToString("MMMM", CultureInfo.InvariantCulture),
        'p' => time.Hour < 12 ? "AM" : "PM",
        'P' => time.Hour < 12 ? "am" : "pm",
        'c' => Apply("%a %b %e %T %Y", time),
        'D' or 'x' => Apply("%m/%d/%y", time),
        'F' => Apply("%Y-%m-%d", time),
        'T' or 'X' => Apply("%H:%M:%S", time),
        'R' => Apply("%H:%M", time),
        'r' => Apply("%I:%M:%S %p", time),
        'z' or 'Z' => "",
        'n' => "\n",
        't' => "\t",
        '%' => "%",
        _ => throw new TemplateException($"the time format '%{letter}' is not supported."),
    };

    [GeneratedRegex("%[-_0^]?.")]
    private static partial Regex Directive();
}
