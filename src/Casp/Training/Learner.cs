using System.Diagnostics;
using Casp.Backend;
using Casp.Objectives;
using Casp.Runs;
using Casp.Scoring;

namespace Casp.Training;

/// <summary>Makes an optimiser update of each mini-batch, and records how that went.</summary>
internal sealed class Learner(Backpropagation backpropagation, AdamW optimizer)
{
    public Backpropagation Backpropagation => backpropagation;

    /// <summary>
    /// Cancelling is honoured only until the weights first change, so a stopped run is always at the end of a step.
    /// </summary>
    public Tally[] Learn(
        IEnumerable<Experience[]> miniBatches,
        Objective objective,
        double learningRate,
        StepRecord record,
        CancellationToken cancel)
    {
        long start = Stopwatch.GetTimestamp();
        List<Tally> tallies = [];
        List<double> norms = [];
        foreach (Experience[] miniBatch in miniBatches)
        {
            bool unchanged = !norms.Any(double.IsFinite);
            tallies.Add(backpropagation.Run(miniBatch, objective, unchanged, unchanged ? cancel : default));
            if (tallies[^1].AllTokens > 0)
            {
                norms.Add(FullDevice.InUpdate.Guard(() => optimizer.Step(learningRate)));
            }
        }

        int skipped = norms.Count(norm => !double.IsFinite(norm));
        if (skipped > 0)
        {
            record.Note($"{skipped} of {norms.Count} updates were skipped, because the gradient was not finite.");
        }

        record["loss"] = tallies.Select(tally => tally.Loss).Where(double.IsFinite).DefaultIfEmpty().Average();
        record["grad_norm"] = norms.Where(double.IsFinite).DefaultIfEmpty().Average();
        record["learning_rate"] = learningRate;
        record["updates"] = norms.Count - skipped;
        record["skipped_updates"] = skipped;
        record["trained_tokens"] = tallies.Sum(tally => tally.AllTokens);
        record["update_episode_tokens"] = tallies.Sum(tally => tally.InEpisodes);
        record["update_computed_tokens"] = tallies.Sum(tally => tally.Computed);
        record["update_seconds"] = Stopwatch.GetElapsedTime(start).TotalSeconds;
        return [.. tallies];
    }
}
