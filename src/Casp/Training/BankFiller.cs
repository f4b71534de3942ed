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

    private readonly GroupSampler _sampler = new(policy, prompts, verifier, settings, ranks);

    /// <summary>Receives the problems done, and in all.</summary>
    public Action<int, int>? OnProgress { get; init; }

    public Action<Notice> Log { get; init; } = _ => { };

    private TrainingPoint Start => new(0, settings.Steps, 0);

    /// <summary>
    /// Must be called while the policy has its starting weights. A chunk of problems is the same on any number of
    /// ranks, and enters the bank whole or not at all, so that neither ranks nor a stop can change a sample.
    /// </summary>
    public void Fill(RehearsalBank bank, CancellationToken cancel)
    {
        int reach = (int)Math.Min(prompts.Length, SampleBudget.Draws(settings));
        int size = Math.Max(1, BatchesInChunk * settings.Rollout.Batch / Math.Max(1, settings.Rehearsal.Samples));
        (int Index, long Position)[] missing =
            [.. new DataOrder(prompts.Length, settings.Seed).Take(reach).Where(next => !bank.IsFilled(next.Index))];
        if (missing.Length == 0)
        {
            return;
        }

        (long wrong, long tooLong) = (0, 0);
        OnProgress?.Invoke(reach - missing.Length, reach);
        foreach ((int Index, long Position)[][] round in missing.Chunk(size).Chunk(ranks.Count))
        {
            var own = new Finds([], 0, 0);
            ranks.Together(() => own = ranks.Index < round.Length ? Find(round[ranks.Index], cancel) : own, cancel);
            foreach (Finds finds in ranks.Gather(own))
            {
                finds.Entries.ForEach(bank.Add);
                (wrong, tooLong) = (wrong + finds.Wrong, tooLong + finds.TooLong);
            }

            OnProgress?.Invoke(bank.Filled, reach);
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

    private Finds Find((int Index, long Position)[] chunk, CancellationToken cancel)
    {
        Finds finds = Verify([.. chunk.Select(next => next.Index)], cancel);
        int samples = settings.Rehearsal.Samples;
        (Group[] groups, _) = _sampler.Sample(
            samples == 0 ? [] : chunk,
            samples,
            (position, member) => RandomStream.Seed("bank", settings.Seed, position, member),
            Start,
            cancel);
        finds.Entries.AddRange(groups.Select(group => new BankEntry(group.Index, group.Solutions)));
        return finds;
    }

    /// <summary>Verifies the given texts as the model would write them: tokenized, ended and read back.</summary>
    private Finds Verify(int[] problems, CancellationToken cancel)
    {
        using var queue = new VerificationQueue(verifier, cancel) { BatchSize = 64 };
        (int Problem, int[] Ids, Task<Verdict>? Verdict)[] pending =
        [
            .. from index in problems
               let prompt = prompts[index]
               from text in known[prompt.Problem]
               let ids = policy.Encode(prompt, text)
               select (index, ids, ids.Length > policy.Room(prompt, settings.Rollout.MaxTokens)
                   ? null
                   : queue.Submit(policy.Read(prompt, policy.Text(prompt, ids[..^1]), ids, true, settings.Reward)
                       .ToRequest(prompt.Problem, Start), 0)),
        ];
        queue.Flush();
        ILookup<int, int[]> right = pending
            .Where(each => each.Verdict?.WaitAsync(cancel).GetAwaiter().GetResult().Correct == true)
            .ToLookup(each => each.Problem, each => each.Ids);
        int tooLong = pending.Count(each => each.Verdict is null);
        return new Finds(
            [.. problems.Select(index => new BankEntry(index, [.. right[index]]))],
            pending.Length - tooLong - right.Sum(responses => responses.Count()),
            tooLong);
    }

    /// <summary>A chunk's right responses, and how many of the given ones were left out.</summary>
    private sealed record Finds(List<BankEntry> Entries, int Wrong, int TooLong);
}
