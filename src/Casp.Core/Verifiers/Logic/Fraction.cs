using System.Globalization;
using System.Numerics;

namespace Casp.Verifiers.Logic;

/// <summary>An exact rational number in lowest terms, for puzzle arithmetic.</summary>
internal sealed record Fraction
{
    private const int MaxDigits = 100;

    private Fraction(BigInteger numerator, BigInteger denominator)
    {
        BigInteger common = BigInteger.GreatestCommonDivisor(numerator, denominator) * denominator.Sign;
        Numerator = numerator / common;
        Denominator = denominator / common;
    }

    public BigInteger Numerator { get; }

    public BigInteger Denominator { get; }

    /// <summary>Reads a decimal such as <c>-12</c> or <c>2.5</c>. Null for anything else.</summary>
    public static Fraction? Parse(string text)
    {
        text = text.Trim();
        int point = text.IndexOf('.');
        int places = point < 0 ? 0 : text.Length - point - 1;
        string digits = point < 0 ? text : text.Remove(point, 1);
        bool plain = text.Length <= MaxDigits && text[^places..].All(char.IsAsciiDigit);
        return plain && BigInteger.TryParse(
            digits, NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out BigInteger whole)
            ? new Fraction(whole, BigInteger.Pow(10, places))
            : null;
    }

    public Fraction Negate() => new(-Numerator, Denominator);

    /// <summary>Applies one of <c>+ - * / %</c>. Null on division by zero.</summary>
    public Fraction? Apply(char operation, Fraction other)
    {
        BigInteger left = Numerator * other.Denominator;
        BigInteger right = other.Numerator * Denominator;
        BigInteger both = Denominator * other.Denominator;
        return operation switch
        {
            '+' => new Fraction(left + right, both),
            '-' => new Fraction(left - right, both),
            '*' => new Fraction(Numerator * other.Numerator, both),
            '/' or '%' when right.IsZero => null,
            '/' => new Fraction(left, right),

            // As in Python, a remainder has the sign of the divisor.
            '%' => new Fraction(((left % right) + right) % right, both),
            _ => throw new ArgumentOutOfRangeException(nameof(operation)),
        };
    }

    public override string ToString() => Denominator.IsOne
        ? Numerator.ToString(CultureInfo.InvariantCulture)
        : string.Create(CultureInfo.InvariantCulture, $"{Numerator}/{Denominator}");
}
