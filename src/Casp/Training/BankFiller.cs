using Casp.Distributed;
using Casp.Evaluation;
using Casp.Recipes;
using Casp.Reports;
using Casp.Runs;
using Casp.Sampling;
using Casp.Verifiers;

namespace Casp.Training;

/// <summary>Gives the problems that a run will reach their first responses in the rehearsal bank.</summary>
internal sealed class BankFiller(
    Policy policy, Prompted[] prompts, IVerifier verifier, KnownResponses known, Settings settings, Ranks ranks)
{
    /// <summary>A rank samples this many full batches between two meetings with the others.</summary>
    private const int BatchesInChunk = 2;

    private readonly GroupSampler _sampler = new(policy, prompts, verifier, settings);

    /// <summary>Receives the problems done, and in all.</summary>
    public required Action<int, int> OnProgress { get; init; }

    public required Action<Notice> Log { get; init; }

    private TrainingPoint Start => new(0, settings.Steps, 0);

    /// <summary>
    /// Must be called while the policy has its starting weights. A chunk of problems is the same on any number of
    /// ranks, and enters the bank whole or not at all, so that neither ranks nor a stop can change a sample.
    /// </summary>
    public void Fill(RehearsalBank bank, CancellationToken cancel)
    {
        Taken[] reached = new DataOrder([.. prompts.Select(each => each.Problem)], settings)
            .Reach(SampleBudget.Draws(settings));
        int reach = reached.Length;
        int size = Math.Max(1, BatchesInChunk * settings.Rollout.Batch / Math.Max(1, settings.Rehearsal.Samples));
        Taken[] missing = [.. reached.Where(next => !bank.IsFilled(next.Index))];
        if (missing.Length == 0)
        {
            return;
        }

        (long wrong, long tooLong) = (0, 0);
        OnProgress(reach - missing.Length, reach);
        foreach (var round in missing.Chunk(size).Chunk(ranks.Count))
        {
            Finds[] own = ranks.Together(() => ranks.Own(round).Select(chunk => Find(chunk, cancel)).ToArray(), cancel);
            foreach (Finds finds in ranks.Gather(own).SelectMany(each => each))
            {
                finds.Entries.ForEach(bank.Add);
                (wrong, tooLong) = (wrong + finds.Wrong, tooLong + finds.TooLong);
            }

            OnProgress(bank.Filled, reach);
        }

        string given = settings.Rehearsal is { Solutions: false, Evaluations: [] }
            ? ""
            : $" Of the given responses, {wrong} were not right and {tooLong} were longer than rollout.max_tokens.";
        Log(bank.Responses > 0
            ? $"Rehearsal: the bank has {Wording.Count((int)bank.Responses, "response")} to {bank.Covered} of the "
                + $"{Wording.Count(reach, "problem")} that the run reaches.{given}"
            : Notice.Warning("the rehearsal bank starts empty, so it cannot keep what the starting model knows. Raise "
                + $"rehearsal.samples or rollout.max_tokens, or set rehearsal.solutions.{given}"));
    }

    private Finds Find(Taken[] chunk, CancellationToken cancel)
    {
        Finds finds = Verify([.. chunk.Select(next => next.Index)], cancel);
        int samples = settings.Rehearsal.Samples;
        ulong Seed(long position, int member) => RandomStream.Seed("bank", settings.Seed, position, member);
        Group[] groups = _sampler.Sample(samples == 0 ? [] : chunk, samples, Seed, Start, cancel);
        finds.Entries.AddRange(groups.Select(group => new BankEntry(group.Problem, group.Solutions)));
        return finds;
    }

    /// <summary>Verifies the given texts as the model would write them: tokenized, ended and read back.</summary>
    private Finds Verify(int[] problems, CancellationToken cancel)
    {
        (int Problem, Prompted Prompt, int[] Ids)[] all =
        [
            .. from index in problems
               from text in known[prompts[index].Problem]
               select (index, prompts[index], policy.Encode(prompts[index], text)),
        ];
        var fitting = all.Where(e => e.Ids.Length <= policy.Room(e.Prompt, settings.Rollout.MaxTokens)).ToArray();
        Verdict[] verdicts = new Grader(verifier).Grade(
            fitting.Select(each => policy.Read(each.Prompt, Episode.Written(each.Prompt.Ids, each.Ids), settings.Reward)
                .ToRequest(each.Prompt.Problem, Start)),
            cancel);
        ILookup<int, int[]> right = fitting.Where((_, i) => verdicts[i].Correct).ToLookup(e => e.Problem, e => e.Ids);
        return new Finds(
            [.. problems.Select(index => new BankEntry(index, [.. right[index]]))],
            verdicts.Count(verdict => !verdict.Correct),
            all.Length - fitting.Length);
    }

    /// <summary>A chunk's right responses, and how many of the given ones were left out.</summary>
    private sealed record Finds(List<BankEntry> Entries, int Wrong, int TooLong);
}
