namespace Casp.Reports.Page;

/// <summary>A linear scale with labelled ticks.</summary>
internal sealed record Axis(double Low, double High, (double Value, string Label)[] Ticks)
{
    /// <summary>Covers the values, and ends on round numbers about four steps apart.</summary>
    public static Axis Around(IEnumerable<double> values, double leastStep = 0)
    {
        double[] all = [.. values];
        (double low, double high) = (all.Min(), all.Max());
        double size = Math.Max(Math.Abs(low), Math.Abs(high));
        double range = size < 1e-30 ? 1 : high - low > 1e-5 * size ? high - low : size;
        double rough = Math.Max(leastStep, Math.Min(range, 1e300) / 5);
        double power = Math.Pow(10, Math.Floor(Math.Log10(rough)));
        double step = power * Array.Find([1, 2, 5, 10], factor => factor * power >= rough * (1 - 1e-9));
        double first = Math.Floor((low / step) + 1e-9);
        int steps = (int)Math.Clamp(Math.Ceiling((high / step) - 1e-9) - first, 1, 10);
        (double Value, string)[] ticks =
        [
            .. Enumerable.Range(0, steps + 1).Select(index => (first + index) * step)
                .Select(value => (value, Label(value + 0.0))),
        ];
        return new Axis(ticks[0].Value, ticks[^1].Value, ticks);
    }

    /// <summary>For log₂ K. Labels are dropped, from the largest K down, where they would touch.</summary>
    public static Axis OfKs(int[] ks)
    {
        double high = Math.Log2(ks[^1]);
        List<(double Value, string)> ticks = [];
        foreach (int k in Enumerable.Reverse(ks))
        {
            if (ticks.Count == 0 || ticks[^1].Value - Math.Log2(k) > high / 9)
            {
                ticks.Add((Math.Log2(k), Wording.Number(k, "0")));
            }
        }

        return new Axis(0, Math.Max(1, high), [.. ticks]);
    }

    public double Share(double value) => (value - Low) / (High - Low);

    private static string Label(double value) =>
        Wording.Number(value, Math.Abs(value) is 0 or (>= 1e-3 and < 1e6) ? "G6" : "0.###e0");
}
