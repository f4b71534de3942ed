using System.Diagnostics;
using Casp.Objectives;
using Casp.Recipes;
using Casp.Runs;
using Casp.Sampling;
using Casp.Scoring;

namespace Casp.Training;

/// <summary>
/// Has the model imitate right responses from a bank, the more on a problem, the more often it now fails it. A policy
/// gradient is silent where every response is wrong, and so cannot bring back an answer that the model has lost.
/// Every rank keeps the same bank.
/// </summary>
internal sealed class Rehearsal(RehearsalBank bank, Settings settings, BankFiller? filler = null) : IReplay
{
    /// <summary>What filling the bank took, until the next step has recorded it.</summary>
    private TimeSpan? _filling;

    public int Filled => bank.Filled;

    public void Fill(CancellationToken cancel)
    {
        (long start, int before) = (Stopwatch.GetTimestamp(), bank.Filled);
        filler?.Fill(bank, cancel);
        _filling = bank.Filled > before ? Stopwatch.GetElapsedTime(start) : null;
    }

    public bool StandsIn(Outcome outcome) => Outcome.Accuracy(outcome) == 0 && bank[outcome.Problem].Count > 0;

    public IEnumerable<Experience> Draw(Group group, int place, Objective objective)
    {
        IReadOnlyList<int[]> known = bank[group.Problem];
        double accuracy = Outcome.Accuracy(group.Outcome);
        int count = accuracy < 1 ? Math.Min(known.Count, settings.Rehearsal.Responses) : 0;
        Objective imitation = objective.Imitating(settings.Rehearsal.Weight * (1 - accuracy) / count);
        var random = new RandomStream(RandomStream.Seed("rehearsal", settings.Seed, objective.Step, place));
        return random.Permutation(known.Count).Take(count).Select(i =>
            new Experience(group.Unpack(known[i])) { Place = place, Auxiliary = imitation });
    }

    public void EndStep(GroupBatch sampled, Tally tally, StepRecord record)
    {
        record["all_wrong_groups"] = sampled.Outcomes.Average(outcome => Outcome.Accuracy(outcome) == 0 ? 1 : 0);
        record["rescued_groups"] = sampled.Outcomes.Average(outcome => StandsIn(outcome) ? 1 : 0);
        record["rehearsed_tokens"] = tally.Auxiliary;
        record.Add("sampled_responses", (long)bank.Filled * settings.Rehearsal.Samples);
        foreach (BankEntry entry in sampled.FromAll(group => new BankEntry(group.Problem, group.Solutions)))
        {
            bank.Add(entry);
        }

        record["bank_responses"] = bank.Responses;
        record["bank_tokens"] = bank.Tokens;
        record["bank_coverage"] = (double)bank.Covered / bank.Filled;
        record["bank_seconds"] = _filling?.TotalSeconds;
        _filling = null;
    }

    public void Load(string checkpoint) => bank.Load(checkpoint);

    public void Save(string checkpoint) => bank.Save(checkpoint);
}
