namespace Casp.Testing;

internal static class Normal
{
    /// <summary>A standard normal number, by Box and Muller's transform.</summary>
    public static double NextNormal(this RandomStream random) =>
        Math.Sqrt(-2 * Math.Log(1 - random.NextDouble())) * Math.Cos(2 * Math.PI * random.NextDouble());
}
