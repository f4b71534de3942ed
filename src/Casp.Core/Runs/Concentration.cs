using Casp.Objectives;
using Casp.Objectives.BuiltIn;
using Casp.Recipes;

namespace Casp.Runs;

/// <summary>A metric's mean, and how many things it is the mean of, so that the means of ranks can be joined.</summary>
internal sealed record Mean(string Name, double Value, double Count);

/// <summary>How concentrated a policy is, from what sampling has computed anyway.</summary>
internal static class Concentration
{
    /// <summary>How many candidates the sampler must list for each token: so many, or all that CaSP uses.</summary>
    public static int Candidates(Settings settings, int least) => Math.Max(least, settings.Of<CaspSettings>().TopN);

    /// <summary>The paper's Λ, each a mean over responses of a mean over tokens, and its Proposition 1.</summary>
    public static IEnumerable<Mean> Of(IReadOnlyList<TokenScore[]> responses, Settings settings)
    {
        Mean OverResponses(string name, Func<TokenScore, double> value) =>
            new(name, responses.Average(tokens => tokens.Average(value)), responses.Count);

        long count = responses.Sum(tokens => (long)tokens.Length);
        yield return new("entropy", responses.SelectMany(tokens => tokens).Average(token => token.Entropy), count);
        yield return OverResponses("sampled_logprob", token => token.LogProb);
        foreach (int rank in Enumerable.Range(0, responses[0][0].Top.Count))
        {
            yield return OverResponses($"rank_{rank + 1}_logprob", token => token.Top[rank].LogProb);
        }

        TokenScore[] forks =
        [
            .. responses.SelectMany(tokens =>
            {
                double threshold = Forks.Threshold(tokens, settings.Of<CaspSettings>().ForkQuantile);
                return tokens.Where(token => token.Entropy > threshold);
            }),
        ];
        yield return new("fork_share", (double)forks.Length / count, count);
        if (forks.Length > 0)
        {
            yield return new("distinct_at_forks", forks.Average(token => token.Distinct), forks.Length);
        }
    }
}
