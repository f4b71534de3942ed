using System.Globalization;
using System.Numerics;

namespace Casp.Verifiers.Mathematics;

/// <summary>An exact fraction in lowest terms, with a positive denominator.</summary>
internal sealed record Rational
{
    public static readonly Rational Zero = 0;

    public Rational(BigInteger numerator, BigInteger denominator)
    {
        if (denominator.IsZero)
        {
            throw new DivideByZeroException();
        }

        BigInteger divisor = denominator.IsOne
            ? denominator
            : BigInteger.GreatestCommonDivisor(numerator, denominator) * denominator.Sign;
        Numerator = numerator / divisor;
        Denominator = denominator / divisor;
    }

    public BigInteger Numerator { get; }

    public BigInteger Denominator { get; }

    public int Sign => Numerator.Sign;

    public bool IsInteger => Denominator.IsOne;

    /// <summary>Whether its decimal expansion ends.</summary>
    public bool Terminates => BigInteger.ModPow(10, Denominator.GetBitLength(), Denominator).IsZero;

    /// <summary>The bits that it takes to store.</summary>
    public long Size => Numerator.GetBitLength() + Denominator.GetBitLength();

    /// <summary>The binary logarithm of its absolute value, give or take one; very low for zero.</summary>
    public int Magnitude => Sign == 0 ? int.MinValue / 2 : (int)(Numerator.GetBitLength() - Denominator.GetBitLength());

    public static implicit operator Rational(BigInteger value) => new(value, 1);

    public static implicit operator Rational(long value) => new(value, 1);

    public static Rational operator -(Rational a) => new(-a.Numerator, a.Denominator);

    public static Rational operator +(Rational a, Rational b) => b.Sign == 0
        ? a
        : new((a.Numerator * b.Denominator) + (b.Numerator * a.Denominator), a.Denominator * b.Denominator);

    public static Rational operator -(Rational a, Rational b) => a + -b;

    public static Rational operator *(Rational a, Rational b) =>
        new(a.Numerator * b.Numerator, a.Denominator * b.Denominator);

    public static Rational operator /(Rational a, Rational b) =>
        new(a.Numerator * b.Denominator, a.Denominator * b.Numerator);

    /// <summary>Reads digits with an optional decimal point.</summary>
    public static Rational Parse(string digits)
    {
        int point = digits.IndexOf('.', StringComparison.Ordinal);
        return point < 0
            ? BigInteger.Parse(digits, CultureInfo.InvariantCulture)
            : Parse(digits.Remove(point, 1)) * PowerOfTen(point + 1 - digits.Length);
    }

    public static Rational PowerOfTen(int exponent) =>
        exponent < 0 ? new Rational(1, BigInteger.Pow(10, -exponent)) : BigInteger.Pow(10, exponent);

    public static Rational FromFixed(BigInteger value, int bits) => ((Rational)value).Shift(-bits);

    public Rational Abs() => Sign < 0 ? -this : this;

    public bool IsAtMost(Rational other) => Numerator * other.Denominator <= other.Numerator * Denominator;

    public BigInteger Floor() => (Sign < 0 ? Numerator - Denominator + 1 : Numerator) / Denominator;

    /// <summary>This times two to the power <paramref name="bits"/>.</summary>
    public Rational Shift(int bits) =>
        bits < 0 ? new(Numerator, Denominator << -bits) : new(Numerator << bits, Denominator);

    /// <summary>The whole part of <see cref="Shift"/>: this as a fixed-point number.</summary>
    public BigInteger ToFixed(int bits) =>
        bits < 0 ? Numerator / (Denominator << -bits) : (Numerator << bits) / Denominator;

    public override string ToString() => IsInteger
        ? Numerator.ToString(CultureInfo.InvariantCulture)
        : string.Create(CultureInfo.InvariantCulture, $"{Numerator}/{Denominator}");
}
