using System.Globalization;

namespace Casp.Reports;

/// <summary>Numbers and lists as a report writes them, in any culture.</summary>
internal static class Wording
{
    public static string Number(double value, string format) =>
        value.ToString(format, CultureInfo.InvariantCulture).Replace('-', '−');

    public static string Percent(double fraction) => Number(100 * fraction, "0.0");

    /// <summary>A difference of fractions, in percentage points with a sign.</summary>
    public static string Points(double fraction) => Number(100 * fraction, "+0.0;-0.0;0.0");

    public static string Count(int count, string noun) => $"{Number(count, "N0")} {noun}{(count == 1 ? "" : "s")}";

    public static string List(IReadOnlyList<string> items) =>
        items.Count == 1 ? items[0] : $"{string.Join(", ", items.SkipLast(1))} and {items[^1]}";
}
