using System.Globalization;

namespace Casp;

/// <summary>Writes a number that may have any size, such as a reward of the user's own, in a few characters.</summary>
internal static class ShortNumber
{
    /// <summary>In the format, or with an exponent from a million on. Null is written as nothing.</summary>
    public static string Of(double? value, string format = "F3") =>
        value?.ToString(Math.Abs(value.Value) < 1e6 ? format : "0.##e0", CultureInfo.InvariantCulture) ?? "";
}
