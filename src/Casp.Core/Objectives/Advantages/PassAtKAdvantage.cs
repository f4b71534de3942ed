using Casp.Evaluation;

namespace Casp.Objectives.Advantages;

/// <summary>Pass@k Training: the mean advantage of the sets of k responses that a response belongs to.</summary>
internal sealed class PassAtKAdvantage(int k) : IAdvantage
{
    public IReadOnlyList<double> Estimate(IReadOnlyList<double> rewards)
    {
        int size = rewards.Count;
        int right = rewards.Count(reward => reward == 1);
        if (right == 0 || size - right < k)
        {
            return new double[size];
        }

        double pass = PassAtK.Estimate(size, right, k);
        double unit = Math.Sqrt(pass * (1 - pass)) + 1e-6;
        double passGivenWrong = k == 1 ? 0 : PassAtK.Estimate(size - 1, right, k - 1);
        return [.. rewards.Select(reward => ((reward == 1 ? 1 : passGivenWrong) - pass) / unit)];
    }
}
