using System.Numerics;

namespace Casp.Verifiers.Mathematics;

/// <summary>The complex exponential and logarithm, of which every other irrational function is made.</summary>
internal static class Exponential
{
    private const int Bits = Value.Precision + 64;
    private const int SeedBits = 48;

    private static readonly BigInteger One = BigInteger.One << Bits;
    private static readonly Value LogTwo = LogNearOne(2);

    public static Value Pi { get; } = new(LogNearOne(-1).Imaginary, 0, false);

    public static Value E { get; } = Exp(1)!;

    /// <summary>e to a power, or null if the power is beyond about ±16,000.</summary>
    public static Value? Exp(Value z)
    {
        if (z.Magnitude > 13)
        {
            return null;
        }

        // The series keeps a fixed number of places, so a small result is taken as one over a large one.
        if (z.Real.Sign < 0)
        {
            return Exp(-z)?.Reciprocal();
        }

        (BigInteger x, BigInteger y) = Exp(z.Real.ToFixed(Bits), z.Imaginary.ToFixed(Bits));
        int scale = (int)Math.Max(x.GetBitLength(), y.GetBitLength()) - Bits;
        return Value.Approximate(Rational.FromFixed(x, Bits), Rational.FromFixed(y, Bits), scale);
    }

    /// <summary>The principal logarithm, or null for zero.</summary>
    public static Value? Log(Value z)
    {
        if (z.IsZero)
        {
            return null;
        }

        int shift = z.Magnitude;
        return LogNearOne(new Value(z.Real.Shift(-shift), z.Imaginary.Shift(-shift), z.IsExact)) + (LogTwo * shift);
    }

    // Newton's method, w ← w + z/e^w − 1, doubles the 48 good bits of the first guess with each step.
    private static Value LogNearOne(Value z)
    {
        (BigInteger X, BigInteger Y) target = (z.Real.ToFixed(Bits), z.Imaginary.ToFixed(Bits));
        Complex guess = Complex.Log(new Complex((double)target.X, (double)target.Y) / (double)One);
        BigInteger x = new BigInteger(Math.ScaleB(guess.Real, SeedBits)) << (Bits - SeedBits);
        BigInteger y = new BigInteger(Math.ScaleB(guess.Imaginary, SeedBits)) << (Bits - SeedBits);
        for (int step = 0; step < 3; step++)
        {
            (BigInteger dx, BigInteger dy) = Multiply(target, Exp(-x, -y));
            x += dx - One;
            y += dy;
        }

        return Value.Approximate(Rational.FromFixed(x, Bits), Rational.FromFixed(y, Bits), 0);
    }

    // Halves the argument until the Taylor series is short, then squares the sum as often.
    private static (BigInteger X, BigInteger Y) Exp(BigInteger x, BigInteger y)
    {
        int halvings = Math.Max(0, (int)Math.Max(x.GetBitLength(), y.GetBitLength()) - Bits + 16);
        (BigInteger X, BigInteger Y) small = (x >> halvings, y >> halvings);
        (BigInteger X, BigInteger Y) sum = (One, 0);
        for (int n = Bits / 16; n > 0; n--)
        {
            sum = Multiply(sum, small);
            sum = (One + (sum.X / n), sum.Y / n);
        }

        for (int i = 0; i < halvings; i++)
        {
            sum = Multiply(sum, sum);
        }

        return sum;
    }

    private static (BigInteger X, BigInteger Y) Multiply(
        (BigInteger X, BigInteger Y) a, (BigInteger X, BigInteger Y) b) =>
        (((a.X * b.X) - (a.Y * b.Y)) >> Bits, ((a.X * b.Y) + (a.Y * b.X)) >> Bits);
}
