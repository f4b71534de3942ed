using Casp.Objectives;
using Casp.Runs;
using static System.FormattableString;

namespace Casp.Servers;

/// <summary>How tokens that a server drew look to the trainer, which should have the same weights.</summary>
/// <param name="tokens">The server's log-probability of each, which may be NaN, and the trainer's score.</param>
internal sealed class SamplerGap((double Served, TokenScore Own)[] tokens)
{
    /// <summary>Standard errors. Fair samples are this far out less than once in a million steps.</summary>
    private const double Unfair = 6;

    /// <summary>The KL divergence of a token, as half the mean square of the gap in log-probabilities.</summary>
    public double Kl { get; } = tokens.Where(each => !double.IsNaN(each.Served))
        .Select(each => Movement.Kl(each.Served, each.Own.LogProb)).DefaultIfEmpty().Average();

    /// <summary>
    /// Whether the tokens are likelier than fair draws, whose mean log-probability is minus the entropy. That shows a
    /// truncation which the server's log-probabilities hide. The entropy in the variance covers rare tokens that happen
    /// not to have been drawn.
    /// </summary>
    private bool IsSharpened
    {
        get
        {
            double[] excess = [.. tokens.Select(each => each.Own.LogProb + each.Own.Entropy)];
            double entropy = tokens.Sum(each => each.Own.Entropy);

            // In a long step, rounding alone would pass the first test.
            return excess.Sum() > Math.Max(Unfair * Math.Sqrt(excess.Sum(x => x * x) + entropy), 0.05 * entropy);
        }
    }

    /// <summary>What is wrong with the server, as a sentence or two. Null if nothing is.</summary>
    /// <param name="limit">The largest KL that rounding may explain.</param>
    /// <param name="untempered">Gives the same with the trainer's scores at temperature 1.</param>
    public string? Fault(double limit, Func<SamplerGap> untempered)
    {
        if (Kl <= limit)
        {
            return IsSharpened
                ? "The server draws likely tokens more often than the model does, so it samples with a top-k, a top-p "
                    + "or a temperature of its own. Start it without those."
                : null;
        }

        string gap = Invariant($"The server's log-probabilities differ from the trainer's by a KL of {Kl:G2}");
        return untempered().Kl <= limit
            ? $"{gap}, because they are from before the temperature. Start vLLM with --logprobs-mode "
                + "processed_logprobs, or SGLang without SGLANG_RETURN_ORIGINAL_LOGPROB, or set rollout.temperature=1."
            : Invariant($"{gap}, and server.max_kl is {limit}. So it has other weights: check that it serves the ")
                + "recipe's model, sees the published files, and is used by no other run. If it is quantised, raise "
                + "server.max_kl.";
    }
}
