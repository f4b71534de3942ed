using System.Globalization;
using System.Numerics;
using Casp.Verifiers.Mathematics;

namespace Casp.Verifiers.Logic;

/// <summary>Reads the numbers in rows and responses. Null unless the whole text is one.</summary>
internal static class Numerals
{
    private const int MaxLength = 100;

    public static int? Integer(string text) =>
        int.TryParse(text, NumberStyles.Integer, CultureInfo.InvariantCulture, out int value) ? value : null;

    /// <summary>A decimal such as <c>-12</c> or <c>2.5</c>.</summary>
    public static Rational? Number(string text)
    {
        text = text.Trim();
        int point = text.IndexOf('.');
        int places = point < 0 ? 0 : text.Length - point - 1;
        string digits = point < 0 ? text : text.Remove(point, 1);
        return text.Length <= MaxLength
            && text[^places..].All(char.IsAsciiDigit)
            && BigInteger.TryParse(digits, NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out var whole)
            ? new Rational(whole, BigInteger.Pow(10, places))
            : null;
    }
}
