namespace Casp.Objectives.Advantages;

/// <summary>An advantage that counts each response by its weight, and so can learn from distinct groups.</summary>
internal interface IWeightedAdvantage : IAdvantage
{
    /// <summary>See <see cref="SampledResponse.Weight"/>. Each advantage is multiplied by its own weight.</summary>
    IReadOnlyList<double> Estimate(IReadOnlyList<double> rewards, IReadOnlyList<double> weights);

    IReadOnlyList<double> IGroupAdvantage.Estimate(ResponseGroup group) =>
        Estimate(group.Rewards, [.. group.Responses.Select(response => response.Weight)]);

    static double[] Equal(int count) => [.. Enumerable.Repeat(1.0, count)];

    static double Mean(IEnumerable<double> values, IReadOnlyList<double> weights) =>
        values.Zip(weights, (value, weight) => value * weight).Sum() / weights.Sum();
}
