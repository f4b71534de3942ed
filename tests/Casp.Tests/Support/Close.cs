namespace Casp.Testing;

/// <summary>Assertions on many numbers. A NaN always fails.</summary>
internal static class Close
{
    public static void Each(IEnumerable<double> expected, IEnumerable<double> actual, double tolerance)
    {
        (double[] wanted, double[] found) = ([.. expected], [.. actual]);
        Assert.Equal(wanted.Length, found.Length);
        Assert.NotEmpty(wanted);
        for (int i = 0; i < wanted.Length; i++)
        {
            Assert.True(
                Math.Abs(wanted[i] - found[i]) <= tolerance, $"At {i}: expected {wanted[i]}, found {found[i]}.");
        }
    }

    /// <summary>
    /// Each tensor is within a share of its norm. One that is 0 in theory is held to the others' scale.
    /// </summary>
    public static void Tensors(Dictionary<string, double[]> expected, Dictionary<string, double[]> actual, double share)
    {
        static double Norm(IEnumerable<double> values) => Math.Sqrt(values.Sum(value => value * value));

        Assert.Equal(expected.Keys.Order(), actual.Keys.Order());
        double largest = expected.Values.Max(Norm);
        Assert.True(largest > 0, "Every expected tensor is 0.");
        foreach ((string name, double[] wanted) in expected)
        {
            Assert.Equal(wanted.Length, actual[name].Length);
            double error = Norm(wanted.Zip(actual[name], (a, b) => a - b)) / Math.Max(Norm(wanted), 1e-3 * largest);
            Assert.True(error <= share, $"{name} is off by {error:G3} of its norm.");
        }
    }
}
