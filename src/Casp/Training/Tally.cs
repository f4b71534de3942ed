using System.Numerics;
using Casp.Objectives;
using Casp.Scoring;

namespace Casp.Training;

/// <summary>Sums over the tokens that went through the model in one or more mini-batches.</summary>
internal sealed class Tally : IAdditionOperators<Tally, Tally, Tally>
{
    /// <summary>Already divided by the size of its mini-batch.</summary>
    public double Loss { get; set; }

    /// <summary>The tokens of auxiliary experiences, which add only to the loss.</summary>
    public long Auxiliary { get; set; }

    /// <summary>All other tokens. The sums below are over these.</summary>
    public long Tokens { get; set; }

    public long Clipped { get; set; }

    public double Entropy { get; set; }

    public double Kl { get; set; }

    /// <summary>Σ |log π − log π_old|: before any update, the gap between trainer and sampler.</summary>
    public double Gap { get; set; }

    public double LargestGap { get; set; }

    /// <summary>The sum of the importance weights, if there are any.</summary>
    public double Importance { get; set; }

    /// <summary>How many of them are at their cap.</summary>
    public long Capped { get; set; }

    /// <summary>The rows of the passes, in which a prefix that episodes share is once.</summary>
    public long Computed { get; set; }

    /// <summary>The tokens of those episodes, each with its prompt.</summary>
    public long InEpisodes { get; set; }

    public long AllTokens => Tokens + Auxiliary;

    public static Tally operator +(Tally left, Tally right) => new()
    {
        Loss = left.Loss + right.Loss,
        Auxiliary = left.Auxiliary + right.Auxiliary,
        Tokens = left.Tokens + right.Tokens,
        Clipped = left.Clipped + right.Clipped,
        Entropy = left.Entropy + right.Entropy,
        Kl = left.Kl + right.Kl,
        Gap = left.Gap + right.Gap,
        LargestGap = Math.Max(left.LargestGap, right.LargestGap),
        Importance = left.Importance + right.Importance,
        Capped = left.Capped + right.Capped,
        Computed = left.Computed + right.Computed,
        InEpisodes = left.InEpisodes + right.InEpisodes,
    };

    /// <summary>Counts an experience's tokens, and how far they are from the old policy.</summary>
    public void AddGap(Experience experience, IReadOnlyList<TokenScore> tokens)
    {
        Tokens += tokens.Count;
        foreach (double gap in tokens.Zip(experience.OldLogProbs, (token, old) => Math.Abs(token.LogProb - old)))
        {
            Gap += gap;
            LargestGap = Math.Max(LargestGap, gap);
        }
    }

    public void Add(Experience experience, ScoredResponse response, TokenUpdate[] updates, Objective objective)
    {
        InEpisodes += experience.Episode.Prompt.Length + experience.Episode.Length;
        Loss += updates.Sum(update => update.Loss);
        if (experience.Auxiliary is not null)
        {
            Auxiliary += updates.Length;
            return;
        }

        AddGap(experience, response.Tokens);
        Entropy += response.Tokens.Sum(token => token.Entropy);
        Clipped += updates.Count(update => update.Clipped);
        Importance += response.ImportanceWeights?.Sum() ?? 0;
        Capped += response.ImportanceWeights?.Count(weight => weight == objective.ImportanceCap) ?? 0;
        for (int i = 0; objective.Kl is not null && i < updates.Length; i++)
        {
            Kl += objective.Kl.Estimate(response.Tokens[i].LogProb - response.ReferenceLogProbs![i]).Value;
        }
    }
}
