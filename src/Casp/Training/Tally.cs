using Casp.Objectives;
using Casp.Scoring;

namespace Casp.Training;

/// <summary>Sums over the tokens that went through the model in one or more mini-batches.</summary>
internal sealed class Tally
{
    /// <summary>Already divided by the size of its mini-batch.</summary>
    public double Loss { get; set; }

    /// <summary>Of sampled responses or worked solutions. The sums below are over these.</summary>
    public long Tokens { get; set; }

    /// <summary>Tokens from the rehearsal bank, which add only to the loss.</summary>
    public long Rehearsed { get; set; }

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

    public static Tally Sum(Tally[] tallies) => new()
    {
        Loss = tallies.Sum(tally => tally.Loss),
        Tokens = tallies.Sum(tally => tally.Tokens),
        Rehearsed = tallies.Sum(tally => tally.Rehearsed),
        Clipped = tallies.Sum(tally => tally.Clipped),
        Entropy = tallies.Sum(tally => tally.Entropy),
        Kl = tallies.Sum(tally => tally.Kl),
        Gap = tallies.Sum(tally => tally.Gap),
        LargestGap = tallies.Max(tally => tally.LargestGap),
        Importance = tallies.Sum(tally => tally.Importance),
        Capped = tallies.Sum(tally => tally.Capped),
    };

    public void AddRehearsed(TokenUpdate[] updates)
    {
        Rehearsed += updates.Length;
        Loss += updates.Sum(update => update.Loss);
    }

    public void AddImportance(IReadOnlyList<double> weights, double? cap)
    {
        Importance += weights.Sum();
        Capped += weights.Count(weight => weight == cap);
    }

    /// <summary>Counts a response's tokens, and how far they are from the old policy.</summary>
    public void AddGap(Experience experience, TokenScore[] tokens)
    {
        Tokens += tokens.Length;
        for (int i = 0; i < experience.OldLogProbs.Length; i++)
        {
            double gap = Math.Abs(tokens[i].LogProb - experience.OldLogProbs[i]);
            Gap += gap;
            LargestGap = Math.Max(LargestGap, gap);
        }
    }

    public void Add(Experience experience, TokenScore[] tokens, TokenUpdate[] updates, KlPenalty? kl)
    {
        Entropy += tokens.Sum(token => token.Entropy);
        Loss += updates.Sum(update => update.Loss);
        Clipped += updates.Count(update => update.Clipped);
        for (int i = 0; kl is not null && i < tokens.Length; i++)
        {
            Kl += kl.Estimate(tokens[i].LogProb - experience.ReferenceLogProbs![i]).Value;
        }
    }
}
