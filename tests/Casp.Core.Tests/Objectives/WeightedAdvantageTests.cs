using Casp.Objectives;
using Casp.Objectives.Advantages;
using Casp.Objectives.BuiltIn;
using Casp.Recipes;

namespace Casp.Core.Tests.Objectives;

public class WeightedAdvantageTests
{
    [Theory]
    [InlineData("grpo")]
    [InlineData("dr-grpo")]
    [InlineData("rloo")]
    [InlineData("maxrl")]
    [InlineData("distinct")]
    public void A_weight_counts_as_so_many_copies(string method)
    {
        var advantage = (IWeightedAdvantage)Methods.Create(new Settings { Method = method }).Advantage;
        var random = new RandomStream(1);
        for (int trial = 0; trial < 200; trial++)
        {
            double[] rewards = [.. Enumerable.Range(0, 2 + random.Next(6)).Select(_ => random.Next(4) / 3.0)];
            double[] weights = [.. rewards.Select(_ => 1.0 + random.Next(4))];
            int[] copies = [.. weights.SelectMany((weight, i) => Enumerable.Repeat(i, (int)weight))];

            IReadOnlyList<double> plain = advantage.Estimate([.. copies.Select(i => rewards[i])]);

            Assert.All(advantage.Estimate(rewards, weights).Index(), each =>
                Assert.Equal(plain.Where((_, at) => copies[at] == each.Index).Sum(), each.Item, 1e-9));
        }
    }

    [Fact]
    public void The_power_goes_from_GRPO_to_MaxRL()
    {
        double[] rewards = [1, 0, 0, 0];

        Assert.Equal(Math.Sqrt(3), new PowerAdvantage(0.5).Estimate(rewards)[0], 1e-12);
        Assert.Equal([3, -1, -1, -1], new PowerAdvantage(1).Estimate(rewards));
    }

    [Fact]
    public void Graded_rewards_may_have_any_scale_and_sign()
    {
        var advantage = new PowerAdvantage(0.75);

        IReadOnlyList<double> unit = advantage.Estimate([0, 0.25, 1], [1, 0.5, 1.5]);

        Assert.Equal(unit, advantage.Estimate([-6, -4, 2], [1, 0.5, 1.5]));
        Assert.Equal(0, unit.Sum(), 1e-12);
        Assert.Equal([0, 0], advantage.Estimate([0.3, 0.3], [1.5, 0.5]));
    }

    [Theory]
    [InlineData(0, 1, 0.75)]
    [InlineData(1, 0, 0.25)]
    public void A_pass_rate_within_rounding_of_an_end_keeps_its_advantage(double usual, double rare, double exponent)
    {
        IReadOnlyList<double> advantages = new PowerAdvantage(0.75).Estimate([usual, rare], [2, 2e-40]);

        Assert.Equal(rare - usual, advantages[1] / (2 * Math.Pow(1e-40, 1 - exponent)), 1e-9);
        Assert.Equal(-1, advantages[0] / advantages[1], 1e-9);
    }
}
