using Casp.Recipes;

namespace Casp.Objectives.Rules;

/// <summary>
/// CaSP. At a fork, a good response shares α of its push among the top N candidates, and a bad one pushes λ times as
/// hard if it took the likeliest token.
/// </summary>
internal sealed class CaspRule(Clip clip, CaspSettings settings, bool softmax) : ITokenRule
{
    public int Candidates => settings.TopN;

    public IReadOnlyList<TokenUpdate> Apply(ScoredResponse response)
    {
        double advantage = response.Advantage;
        double threshold = settings.AllTokens
            ? double.NegativeInfinity
            : Forks.Threshold(response.Tokens, settings.ForkQuantile);
        return response.Each(i =>
        {
            TokenScore token = response.Tokens[i];
            bool fork = token.Entropy > threshold;

            // As in the paper, λ scales the ratio before the clip. The authors' code scales the advantage.
            double penalty = fork && advantage < 0 && token.Rank == 1 ? settings.Top1Penalty : 1;
            TokenUpdate update = clip.Surrogate(advantage, penalty * response.Ratio(i));
            return fork && advantage > 0 ? Share(update, token.Top) : update;
        });
    }

    private TokenUpdate Share(TokenUpdate update, IReadOnlyList<Candidate> top)
    {
        double[] shares = [.. top.Take(settings.TopN).Select(candidate => softmax ? Math.Exp(candidate.LogProb) : 1)];
        double unit = update.Weight * settings.Alpha / shares.Sum();
        return update with
        {
            Weight = update.Weight * (1 - settings.Alpha),
            CandidateWeights = [.. shares.Select(share => share * unit)],
        };
    }
}
