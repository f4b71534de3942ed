using System.Globalization;
using System.Numerics;
using System.Text.RegularExpressions;

namespace Casp.Templates.Values;

/// <summary>Reads, converts, rounds and prints numbers as Python does. A bool is the integer 0 or 1.</summary>
internal static partial class Numbers
{
    /// <summary>Keeps exact rounding cheap. A float has only 17 significant digits.</summary>
    private const int MaxPrecision = 100;

    public static long? AsInteger(object? value) => value is bool flag ? (flag ? 1 : 0) : value as long?;

    public static long ToInteger(object? value) => AsInteger(value) ?? throw Value.Mismatch(value, "an integer");

    public static double ToFloat(object? value) =>
        value as double? ?? AsInteger(value) ?? throw Value.Mismatch(value, "a number");

    public static long Narrow(BigInteger value) => value >= long.MinValue && value <= long.MaxValue
        ? (long)value
        : throw new TemplateException("integers beyond 64 bits are not supported.");

    public static long Truncate(double value) => double.IsFinite(value)
        ? Narrow(new BigInteger(value))
        : throw new TemplateException($"{Repr(value)} has no integer value.");

    /// <summary>Python's <c>int(text, radix)</c>, or null. With radix 0 a prefix such as <c>0x</c> decides.</summary>
    public static long? ParseInteger(string text, long radix)
    {
        text = Normalize(text);
        int sign = text.StartsWith('-') ? -1 : 1;
        text = text is ['-' or '+', ..] ? text[1..] : text;
        int prefixed = text switch { ['0', 'x', ..] => 16, ['0', 'o', ..] => 8, ['0', 'b', ..] => 2, _ => 10 };
        radix = radix == 0 ? prefixed : radix;
        text = radix == prefixed && radix != 10 ? text[2..] : text;
        int Digit(char digit) => "0123456789abcdefghijklmnopqrstuvwxyz".IndexOf(digit);

        return text.Length > 0 && text.All(digit => Digit(digit) >= 0 && Digit(digit) < radix)
            ? text.Aggregate(0L, (sum, digit) => Narrow(((BigInteger)sum * radix) + (sign * Digit(digit))))
            : null;
    }

    public static double? ParseFloat(string text) => Normalize(text) switch
    {
        "inf" or "+inf" => double.PositiveInfinity,
        "-inf" => double.NegativeInfinity,
        string plain when double.TryParse(plain, NumberStyles.Float, CultureInfo.InvariantCulture, out double x) => x,
        _ => null,
    };

    /// <summary>The shortest digits that read back as the same float.</summary>
    public static string Repr(double value)
    {
        if (!double.IsFinite(value))
        {
            return double.IsNaN(value) ? "nan" : value > 0 ? "inf" : "-inf";
        }

        string[] parts = Math.Abs(value).ToString("R", CultureInfo.InvariantCulture).Split('E');
        string digits = parts[0].Replace(".", "");
        int exponent = (parts.Length > 1 ? int.Parse(parts[1], CultureInfo.InvariantCulture) : 0)
            + parts[0].Split('.')[0].Length - 1 - (digits.Length - digits.TrimStart('0').Length);
        digits = digits.Trim('0');
        string text = value == 0 ? "0.0"
            : exponent is < -4 or >= 16 ? WithPoint(digits, digits.Length - 1) + Exponent(exponent)
            : WithPoint(digits.PadRight(Math.Max(exponent + 2, 0), '0'), Math.Max(digits.Length - exponent - 1, 1));
        return double.IsNegative(value) ? "-" + text : text;
    }

    public static double Round(double value, int decimals) => double.IsFinite(value)
        ? Math.CopySign(ParseFloat($"{Scale(value, decimals)}e{-decimals}")!.Value, value)
        : value;

    /// <summary>The magnitude of a finite number, as <c>%f</c> prints it.</summary>
    public static string Fixed(double value, int decimals) => WithPoint($"{Scale(value, decimals)}", decimals);

    /// <summary>The magnitude of a finite number, as the two parts that <c>%e</c> prints.</summary>
    public static (string Mantissa, int Exponent) Scientific(double value, int decimals)
    {
        // Start below the true exponent: the logarithm is inexact, and rounding can add a digit.
        int exponent = value == 0 ? 0 : (int)Math.Floor(Math.Log10(Math.Abs(value)) - 1e-9);
        string digits;
        while ((digits = $"{Scale(value, decimals - exponent)}").Length > decimals + 1)
        {
            exponent++;
        }

        return (WithPoint(digits, decimals), exponent);
    }

    public static string Exponent(int exponent) => exponent.ToString("'e+'00;'e-'00", CultureInfo.InvariantCulture);

    public static int CheckPrecision(long digits) => digits is >= -MaxPrecision and <= MaxPrecision
        ? (int)digits
        : throw new TemplateException($"a precision beyond {MaxPrecision} digits is not supported.");

    public static BigInteger DivideToEven(BigInteger dividend, BigInteger divisor)
    {
        (BigInteger quotient, BigInteger remainder) = BigInteger.DivRem(BigInteger.Abs(dividend), divisor);
        int half = (2 * remainder).CompareTo(divisor);
        return dividend.Sign * (half > 0 || (half == 0 && !quotient.IsEven) ? quotient + 1 : quotient);
    }

    /// <summary>|value| × 10^decimals, rounded from the exact binary value with ties to even.</summary>
    private static BigInteger Scale(double value, int decimals)
    {
        int shift = value == 0 ? 0 : 52 - Math.ILogB(value);
        var mantissa = new BigInteger(Math.ScaleB(Math.Abs(value), shift));
        return DivideToEven(
            (mantissa << Math.Max(-shift, 0)) * BigInteger.Pow(10, Math.Max(decimals, 0)),
            BigInteger.Pow(10, Math.Max(-decimals, 0)) << Math.Max(shift, 0));
    }

    private static string WithPoint(string digits, int decimals)
    {
        digits = digits.PadLeft(decimals + 1, '0');
        return decimals == 0 ? digits : digits.Insert(digits.Length - decimals, ".");
    }

    private static string Normalize(string text) =>
        DigitSeparator().Replace(text.Trim(CodePoints.Spaces).ToLowerInvariant(), "");

    [GeneratedRegex("(?<=[0-9a-z])_(?=[0-9a-z])")]
    private static partial Regex DigitSeparator();
}
