using Casp.Verifiers.Sql;

namespace Casp.Core.Tests.Verifiers.Sql;

public sealed class ResultComparisonTests
{
    [Theory]
    [InlineData(2L, 2.0, true)]
    [InlineData(0L, -0.0, true)]
    [InlineData(0.3, 0.1 + 0.2, true)]
    [InlineData(3L, 2.9999999999999996, true)]
    [InlineData(double.PositiveInfinity, double.PositiveInfinity, true)]
    [InlineData(new byte[] { 1 }, new byte[] { 1 }, true)]
    [InlineData(null, null, true)]
    [InlineData(1.0 / 3, 0.333333, false)]
    [InlineData(2460000.5, 2460000.50001, false)]
    [InlineData(0L, 1e-300, false)]
    [InlineData(long.MaxValue, long.MaxValue - 1, false)]
    [InlineData(1e15, 1_000_000_000_000_001L, false)]
    [InlineData(double.PositiveInfinity, 1e308, false)]
    [InlineData(2L, "2", false)]
    [InlineData("a", "A", false)]
    [InlineData(new byte[] { 1 }, "AQ==", false)]
    [InlineData(null, "", false)]
    [InlineData(null, 0L, false)]
    public void Values_are_equal_only_up_to_rounding(object? one, object? other, bool equal)
    {
        Assert.Equal(equal, Same([[one]], [[other]], ordered: true));
        Assert.Equal(equal, Same([[other]], [[one]], ordered: false));
    }

    [Fact]
    public void Shuffling_and_rounding_keep_a_result_and_any_changed_value_does_not()
    {
        object?[] values = [null, 1L, 2L, 0.3, 0.7, "a", "b"];
        var random = new RandomStream(1);
        for (int trial = 0; trial < 500; trial++)
        {
            int[][] table =
                [.. Enumerable.Range(0, 1 + random.Next(6)).Select(_ => new[] { random.Next(7), random.Next(7) })];
            int[][] shuffled = [.. random.Permutation(table.Length).Select(row => table[row].ToArray())];
            object? Rounded(int i) => values[i] is double real ? real + ((random.Next(3) - 1) * 2e-16) : values[i];
            object?[][] Rows(int[][] rows) => [.. rows.Select(row => row.Select(Rounded).ToArray())];

            bool inOrder = table.Zip(shuffled).All(pair => pair.First.SequenceEqual(pair.Second));
            Assert.True(Same(Rows(table), Rows(shuffled), ordered: false));
            Assert.Equal(inOrder, Same(Rows(table), Rows(shuffled), ordered: true));

            int column = random.Next(2);
            shuffled[0][column] = (shuffled[0][column] + 1 + random.Next(6)) % 7;
            Assert.False(Same(Rows(table), Rows(shuffled), ordered: false));
        }
    }

    [Fact]
    public void Rows_are_compared_whole_and_repeats_count()
    {
        Assert.False(Same([["a", 1L], ["b", 2L]], [["a", 2L], ["b", 1L]], ordered: false));
        Assert.False(Same([["a"], ["a"], ["b"]], [["a"], ["b"], ["b"]], ordered: false));
    }

    private static bool Same(object?[][] one, object?[][] other, bool ordered) => ResultComparison.Difference(
        new(new string[one[0].Length], one), new(new string[other[0].Length], other), ordered) is null;
}
