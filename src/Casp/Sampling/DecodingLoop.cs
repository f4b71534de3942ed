using Casp.Backend;
using Casp.Models;
using Casp.Objectives;
using static TorchSharp.torch;

namespace Casp.Sampling;

/// <summary>Runs the model for the sequences of a scheduler until all have ended, and reports each to done.</summary>
internal sealed class DecodingLoop(
    Decoder model, Scheduler scheduler, SamplerCache cache, Action<int, int, Episode> done)
{
    private readonly IKernels _kernels = model.Engine.Kernels;

    public required DrawRule Rule { get; init; }

    /// <summary>Whether a sequence's latest token ends its turn.</summary>
    public required Predicate<Sequence> Stops { get; init; }

    /// <summary>Whether any sequence has a partner that answers its turns.</summary>
    public required bool HasTurns { get; init; }

    public required bool Distinct { get; init; }

    public required GroupDrafts Drafts { get; init; }

    public void Run(CancellationToken cancel)
    {
        var prefill = new Prefill(model, cache, scheduler.Pools);
        while (!scheduler.IsDone)
        {
            cancel.ThrowIfCancellationRequested();
            using var scope = NewDisposeScope();
            prefill.Run(scheduler.Admit());
            model.CopyStates(cache, scheduler.TakeCopies());
            if (HasTurns && DueForAnswers() is [_, ..] waiting)
            {
                AwaitAnswers(waiting, cancel);
                model.CopyStates(cache, scheduler.TakeCopies());
                ReadAnswers();
            }
            else if (Distinct)
            {
                AdvanceBeams();
            }
            else if (HasTurns || _kernels.Lookahead == 1)
            {
                // Tokens that lookahead fed past the end of a turn could not be taken out of the cache again.
                Decode();
            }
            else
            {
                DecodeAhead();
            }

            model.CopyStates(cache, scheduler.TakeCopies());
        }
    }

    private static Sequence[] Writing(IEnumerable<Sequence> sequences) => [.. sequences.Where(each => !each.IsWaiting)];

    private static Upload.Staged Uniforms(Sequence[] sequences, Upload upload) =>
        upload.Add(Array.ConvertAll(sequences, sequence => sequence.Random.NextDouble()), ScalarType.Float64);

    /// <summary>One pass through the model, and a round of draws for each guess that comes true.</summary>
    private void Decode()
    {
        scheduler.MakeRoom(1);
        Sequence[] writing = Writing(scheduler.Running), leaders = [.. writing.Where(each => each.Leader is null)];
        if (leaders.Length == 0)
        {
            return;
        }

        scheduler.Extend(leaders);
        Dictionary<Sequence, (int Row, int[] Draft)> rows = [];
        var pass = new DecodingPass(scheduler.Pools);
        foreach ((Sequence leader, int[] draft) in leaders.Zip(Drafts.For(leaders)))
        {
            rows[leader] = (pass.Outputs, draft);
            pass.AddLatest(leader);
            pass.AddDraft(draft, leader.Position, leader.Pages);
        }

        pass.Activations = model.Activations?.Keeping(leaders.SelectMany(
            each => ActivationCache.Keys([.. each.AllIds, .. rows[each].Draft], 1 + rows[each].Draft.Length)));
        using var upload = new Upload(_kernels.SuitsGpu);
        Upload.Staged uniforms = Uniforms(writing, upload);
        Tensor logits = pass.Logits(model, cache, upload);
        List<Sequence> ended = [];
        for (int round = 0; writing.Length > 0; round++)
        {
            int[] sources = Array.ConvertAll(writing, each => rows[each.Leader ?? each].Row + round);
            bool inOrder = sources.SequenceEqual(Enumerable.Range(0, pass.Outputs));
            ended.AddRange(Advance(writing, [_kernels.Draw(logits, Rule, uniforms, inOrder ? null : sources).Read()]));

            bool WasGuessed(Sequence each) => rows[each].Draft.Skip(round).Take(1).Contains(each.Ids[^1]);
            leaders = [.. leaders.Where(each => WasGuessed(each) && !each.HasEnded && !each.IsWaiting)];
            scheduler.Extend(leaders);
            writing = Writing(scheduler.Running.Where(each => leaders.Contains(each.Leader ?? each)));
            uniforms = Uniforms(writing, upload);
        }

        // Whoever gets an episode may use the model, which overwrites the logits.
        Report([.. ended]);
    }

    /// <summary>
    /// Takes as many steps as the kernels allow before the host reads any, so that a GPU is kept busy.
    /// </summary>
    private void DecodeAhead()
    {
        int count = Math.Min(_kernels.Lookahead, scheduler.Running.Min(each => each.MaxTokens - each.Fed));
        scheduler.MakeRoom(count);
        Sequence[] running = [.. scheduler.Running];
        List<Drawn> steps = [];
        while (steps.Count < count && running.Length > 0)
        {
            using var upload = new Upload(_kernels.SuitsGpu);
            Upload.Staged uniforms = Uniforms(running, upload);
            steps.Add(_kernels.Draw(Logits(running, upload, steps.LastOrDefault()?.Ids), Rule, uniforms));
        }

        Report(Advance(running, [.. steps.Select(step => step.Read())]));
    }

    /// <summary>
    /// There is no lookahead and no draft, since the host decides after every token which prefixes go on.
    /// </summary>
    private void AdvanceBeams()
    {
        scheduler.MakeRoom(1);
        Sequence[] running = Writing(Beam.Promising(scheduler.Running));
        if (running.Length == 0)
        {
            return;
        }

        using var upload = new Upload(_kernels.SuitsGpu);
        Tensor logits = Logits(running, upload);
        var step = new BeamStep(running, draws => _kernels.DrawBranches(logits, Rule, draws));
        foreach (Sequence sequence in running.Concat(step.Forks.Select(fork => fork.Child)))
        {
            sequence.Finished = Stops(sequence);
            sequence.EndIfUnanswered();
        }

        scheduler.Fork(step.Forks, step.Dropped);
        ReportBeams(running);
    }

    /// <summary>Feeds each sequence its next input.</summary>
    private Tensor Logits(Sequence[] running, Upload upload, Tensor? ids = null)
    {
        scheduler.Extend(running);
        var pass = new DecodingPass(scheduler.Pools)
        {
            DeviceIds = ids,
            Activations = model.Activations?.Keeping(running.SelectMany(each => ActivationCache.Keys(each.AllIds, 1))),
        };
        Array.ForEach(running, pass.AddLatest);
        return pass.Logits(model, cache, upload);
    }

    /// <summary>Adds the tokens of some steps, and returns the sequences that have ended.</summary>
    private Sequence[] Advance(Sequence[] writing, TokenScore[][] steps)
    {
        foreach ((int row, Sequence sequence) in writing.Index())
        {
            // Whatever was drawn after a stop token or a stop string is dropped.
            for (int step = 0; step < steps.Length && !sequence.Finished; step++)
            {
                sequence.Add(steps[step][row]);
                sequence.Finished = Stops(sequence);
            }

            sequence.EndIfUnanswered();
        }

        return Settle(writing);
    }

    /// <summary>Takes out those that have ended, and returns them.</summary>
    private Sequence[] Settle(Sequence[] changed)
    {
        Sequence[] ended = [.. changed.Where(sequence => sequence.HasEnded)];
        Drafts.Keep(ended);
        scheduler.Settle(ended.ToHashSet());
        return ended;
    }

    /// <summary>A distinct group is reported once it is complete.</summary>
    private void Report(Sequence[] ended)
    {
        foreach (Sequence sequence in ended.Where(sequence => sequence.Beam is null))
        {
            done(sequence.RequestIndex, sequence.Index, sequence.ToEpisode());
        }

        ReportBeams(ended);
    }

    private void ReportBeams(Sequence[] members)
    {
        foreach (Sequence member in members.DistinctBy(each => each.Beam).Where(each => each.Beam?.HasEnded == true))
        {
            foreach ((int place, Episode episode) in member.Beam!.Episodes().Index())
            {
                done(member.RequestIndex, place, episode);
            }
        }
    }

    /// <summary>
    /// The sequences that wait for an answer, once they are three in four. If each went on as soon as its tool had
    /// answered, the batches would depend on the tools' speed, and with them the rounding.
    /// </summary>
    private Sequence[] DueForAnswers()
    {
        Sequence[] active = Distinct ? Beam.Promising(scheduler.Running) : [.. scheduler.Running];
        Sequence[] waiting = [.. active.Where(sequence => sequence.IsWaiting)];
        return 4 * waiting.Length >= 3 * active.Length ? waiting : [];
    }

    /// <summary>Their tools run side by side, and nothing is drawn until all have answered.</summary>
    private void AwaitAnswers(Sequence[] waiting, CancellationToken cancel)
    {
        Answer[] answers = Task.WhenAll(waiting.Select(sequence => sequence.AskAsync(cancel))).Await();
        foreach ((Sequence sequence, Answer answer) in waiting.Zip(answers))
        {
            sequence.Take(answer);
        }

        Report(Settle(waiting));
    }

    /// <summary>Feeds the answers to the model, all but the last id of each, which its next step feeds.</summary>
    private void ReadAnswers()
    {
        while (scheduler.Running.Count(sequence => sequence.Unread > 0) is > 0 and int readers)
        {
            // A sequence can always have one more page, or else is preempted and reads everything with its prompt.
            int waves = Math.Clamp(DecodingPass.ReadingRows / readers, 1, CacheLayer.PageSize);
            scheduler.MakeRoom(sequence => Math.Min(sequence.Unread, waves));
            waves = Math.Min(waves, scheduler.Running.Select(sequence => sequence.Unread).Append(0).Max());
            var pass = new DecodingPass(scheduler.Pools);
            for (int wave = 0; wave < waves; wave++)
            {
                pass.AddWave();
                foreach (Sequence reader in scheduler.Running.Where(sequence => sequence.Unread > 0))
                {
                    int id = reader.Ids[reader.Fed++ - 1];
                    pass.Add(id, reader.Position, reader.Pages, reader.State, isOutput: false);
                }
            }

            if (waves > 0)
            {
                using var scope = NewDisposeScope();
                using var upload = new Upload(_kernels.SuitsGpu);
                pass.Run(model, cache, upload);
            }
        }
    }
}
