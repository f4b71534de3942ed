using Casp.Backend;
using Casp.Models;
using Casp.Objectives;
using Casp.Recipes;
using Casp.Text;
using static TorchSharp.torch;

namespace Casp.Sampling;

/// <summary>Draws responses with a paged KV cache. A finished response makes room for the next one at once.</summary>
internal sealed class Sampler(
    Decoder model, IReadOnlyCollection<int> stopIds, RolloutSettings settings, Tokenizer? tokenizer = null) : IGenerator
{
    /// <summary>Prompts are prefilled together until a pass has this many rows.</summary>
    private const int PrefillRows = 1024;

    private readonly Engine _engine = model.Engine;

    private readonly StopMatcher? _stops = settings.Stop.Count == 0
        ? null
        : new(tokenizer ?? throw new ArgumentNullException(nameof(tokenizer), "Stop strings need it."), settings.Stop);

    /// <summary>How many candidates each token's score lists.</summary>
    public int Candidates { get; init; }

    /// <summary>The K of <see cref="TokenScore.Distinct"/>.</summary>
    public int GroupSize { get; init; }

    /// <summary>Whether it samples from the model in 8 bits, as it always does if the base is kept so.</summary>
    public bool Int8 { get; init; }

    /// <summary>
    /// Whether each request's responses are drawn without replacement. They are then reported together and in the order
    /// of their drawing, and are fewer than its draws if no more exist. The first draw's seed and limit serve for all.
    /// </summary>
    public bool Distinct { get; init; } = settings.Distinct;

    /// <summary>The limit of the KV cache.</summary>
    public long CacheBytes { get; init; } = settings.CacheBytes;

    public int Preemptions { get; private set; }

    public static ArithmeticException NotFinite() => new(
        "The model's logits are not finite. Its weights are damaged, or training diverged: lower the learning rate.");

    /// <summary>Temperature 0 always takes the likeliest token, and reports the model's own probabilities.</summary>
    public static DrawRule RuleOf(RolloutSettings settings) => settings.Temperature == 0
        ? new DrawRule(1, 1, TopK: 1)
        : new DrawRule((float)settings.Temperature, settings.TopP, settings.TopK);

    public void Sample(
        IReadOnlyList<SampleRequest> requests, Action<int, int, Episode> done, CancellationToken cancel = default) =>
        FullDevice.InSampling.Guard(() => Run(requests, done, cancel));

    private void Run(IReadOnlyList<SampleRequest> requests, Action<int, int, Episode> done, CancellationToken cancel)
    {
        DrawRule rule = RuleOf(settings) with { Candidates = Candidates, Draws = GroupSize };

        // Tokens that were fed past the end of a turn could not be taken out of the cache again.
        bool hasTurns = requests.Any(request => request.Draws.Any(draw => draw.Partner is not null));
        int lookahead = hasTurns ? 1 : _engine.Kernels.Lookahead;
        var scheduler = new Scheduler(requests, settings.Batch, model.CacheNeeds(Int8), CacheBytes, Distinct)
        {
            // With lookahead, the host learns too late where two responses part.
            SharesPrefixes = _engine.Kernels.Lookahead == 1 && !Distinct,
        };
        using var scope = NewDisposeScope();
        _engine.EndPhase();
        Decoder decoder = Int8 || model.HasInt8Base ? model.InInt8() : model;
        var pages = scheduler.Pools.ToDictionary(pool => pool.Window, pool => pool.Size);
        using var cache = new SamplerCache(_engine, pages, scheduler.States, model.CacheType(Int8));
        while (!scheduler.IsDone)
        {
            cancel.ThrowIfCancellationRequested();
            Prefill(decoder, scheduler, cache);
            decoder.CopyStates(cache, scheduler.TakeCopies());
            if (hasTurns && DueForAnswers(scheduler) is [_, ..] waiting)
            {
                AwaitAnswers(waiting, scheduler, done, cancel);
                decoder.CopyStates(cache, scheduler.TakeCopies());
                Read(decoder, scheduler, cache);
            }
            else if (Distinct)
            {
                AdvanceBeams(decoder, scheduler, cache, rule, done);
            }
            else
            {
                Advance(scheduler, Decode(decoder, scheduler, cache, rule, lookahead), done);
            }

            decoder.CopyStates(cache, scheduler.TakeCopies());
        }

        Preemptions += scheduler.Preemptions;
    }

    private static Sequence[] Writing(IEnumerable<Sequence> sequences) => [.. sequences.Where(each => !each.IsWaiting)];

    /// <summary>Takes out those that have ended, and reports them, or their groups once those are complete.</summary>
    private static void Settle(Sequence[] changed, Scheduler scheduler, Action<int, int, Episode> done)
    {
        Sequence[] ended = [.. changed.Where(sequence => sequence.HasEnded)];
        foreach (Sequence sequence in ended.Where(sequence => sequence.Beam is null))
        {
            done(sequence.RequestIndex, sequence.Index, sequence.ToEpisode());
        }

        ReportBeams(ended, done);
        scheduler.Settle(ended.ToHashSet());
    }

    private static void ReportBeams(Sequence[] members, Action<int, int, Episode> done)
    {
        foreach (Sequence member in members.DistinctBy(each => each.Beam).Where(each => each.Beam?.HasEnded == true))
        {
            foreach ((int place, Episode episode) in member.Beam!.Episodes().Index())
            {
                done(member.RequestIndex, place, episode);
            }
        }
    }

    /// <summary>Their tools run side by side, and nothing is drawn until all have answered.</summary>
    private static void AwaitAnswers(
        Sequence[] waiting, Scheduler scheduler, Action<int, int, Episode> done, CancellationToken cancel)
    {
        Answer[] answers = Task.WhenAll(waiting.Select(sequence => sequence.AskAsync(cancel))).Await();
        foreach ((Sequence sequence, Answer answer) in waiting.Zip(answers))
        {
            sequence.Take(answer);
        }

        Settle(waiting, scheduler, done);
    }

    /// <summary>
    /// The sequences that wait for an answer, once they are three in four. If each went on as soon as its tool had
    /// answered, the batches would depend on the tools' speed, and with them the rounding.
    /// </summary>
    private Sequence[] DueForAnswers(Scheduler scheduler)
    {
        Sequence[] active = Distinct ? Beam.Promising(scheduler.Running) : [.. scheduler.Running];
        Sequence[] waiting = [.. active.Where(sequence => sequence.IsWaiting)];
        return 4 * waiting.Length >= 3 * active.Length ? waiting : [];
    }

    /// <summary>Feeds the answers to the model, all but the last id of each, which its next step feeds.</summary>
    private void Read(Decoder decoder, Scheduler scheduler, SamplerCache cache)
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
                using var upload = new Upload(_engine.Kernels.SuitsGpu);
                pass.Run(decoder, cache, upload);
            }
        }
    }

    private bool Stops(Sequence sequence) => sequence.MeetsStop(stopIds, _stops);

    private void Advance(Scheduler scheduler, TokenScore[][] steps, Action<int, int, Episode> done)
    {
        Sequence[] writing = Writing(scheduler.Running);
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

        Settle(writing, scheduler, done);
    }

    /// <summary>There is no lookahead, since the host decides after every token which prefixes go on.</summary>
    private void AdvanceBeams(
        Decoder decoder, Scheduler scheduler, SamplerCache cache, DrawRule rule, Action<int, int, Episode> done)
    {
        scheduler.MakeRoom(1);
        Sequence[] running = Writing(Beam.Promising(scheduler.Running));
        if (running.Length == 0)
        {
            return;
        }

        using var scope = NewDisposeScope();
        using var upload = new Upload(_engine.Kernels.SuitsGpu);
        Tensor logits = Logits(decoder, scheduler, running, null, cache, upload);
        var step = new BeamStep(running, draws => _engine.Kernels.DrawBranches(logits, rule, draws));
        foreach (Sequence sequence in running.Concat(step.Forks.Select(fork => fork.Child)))
        {
            sequence.Finished = Stops(sequence);
            sequence.EndIfUnanswered();
        }

        scheduler.Fork(step.Forks, step.Dropped);
        ReportBeams(running, done);
    }

    private void Prefill(Decoder decoder, Scheduler scheduler, SamplerCache cache)
    {
        List<SharedPrompt> prompts = scheduler.Admit();
        var batch = new TokenBatch();
        List<SharedPrompt> added = [];
        foreach (SharedPrompt prompt in prompts)
        {
            if (batch.AddPrompt(prompt.Ids) is not null)
            {
                added.Add(prompt);
            }

            if (batch.Ids.Count >= PrefillRows || (prompt == prompts[^1] && added.Count > 0))
            {
                using var upload = new Upload(_engine.Kernels.SuitsGpu);
                batch.Cache = new CachePlaces(
                    cache,
                    scheduler.Pools.ByWindow((i, _) => new CacheSlots([.. added.SelectMany(p => p.Slots[i])], upload)),
                    null,
                    new CacheSlots([.. added.Select(each => each.State)], upload),
                    upload);
                decoder.Forward(batch);
                batch = new TokenBatch();
                added.Clear();
            }
        }
    }

    /// <summary>
    /// Takes as many steps as the kernels allow before the host reads any, so that a GPU is kept busy.
    /// </summary>
    private TokenScore[][] Decode(
        Decoder decoder, Scheduler scheduler, SamplerCache cache, DrawRule rule, int lookahead)
    {
        using var scope = NewDisposeScope();
        int count = Math.Min(lookahead, Writing(scheduler.Running).Min(each => each.MaxTokens - each.Fed));
        scheduler.MakeRoom(count);
        List<Drawn> steps = [];
        while (steps.Count < count && Writing(scheduler.Running) is [_, ..] writing)
        {
            steps.Add(Step(decoder, scheduler, writing, steps.LastOrDefault()?.Ids, cache, rule));
        }

        return [.. steps.Select(step => step.Read())];
    }

    private Drawn Step(
        Decoder decoder, Scheduler scheduler, Sequence[] writing, Tensor? ids, SamplerCache cache, DrawRule rule)
    {
        Sequence[] running = [.. writing.Where(sequence => sequence.Leader is null)];
        double[] uniforms = [.. writing.Select(sequence => sequence.Random.NextDouble())];
        using var upload = new Upload(_engine.Kernels.SuitsGpu);
        Upload.Staged staged = upload.Add(uniforms, ScalarType.Float64);
        Tensor logits = Logits(decoder, scheduler, running, ids, cache, upload);
        Dictionary<Sequence, int> rows = running.Index().ToDictionary(row => row.Item, row => row.Index);
        int[]? sources = running.Length == uniforms.Length
            ? null
            : [.. writing.Select(sequence => rows[sequence.Leader ?? sequence])];
        return _engine.Kernels.Draw(logits, rule, staged, sources);
    }

    /// <summary>Feeds each sequence its next input. The engine owns the [sequences, vocabulary] result.</summary>
    private Tensor Logits(
        Decoder decoder, Scheduler scheduler, Sequence[] running, Tensor? ids, SamplerCache cache, Upload upload)
    {
        int[][] slots = scheduler.Extend(running);
        var places = new CachePlaces(
            cache,
            scheduler.Pools.ByWindow((pool, _) => new CacheSlots(slots[pool], upload)),
            scheduler.Pools.ByWindow((pool, window) =>
                new PageTable([.. running.Select(s => s.Pages[pool].Pages)], upload, window)),
            new CacheSlots([.. running.Select(sequence => sequence.State)], upload),
            upload);
        var batch = new TokenBatch { Cache = places, DeviceIds = ids };
        batch.Ids.AddRange(running.Select(sequence => sequence.NextInput));
        batch.Positions.AddRange(running.Select(sequence => sequence.Position));
        batch.Outputs.AddRange(Enumerable.Range(0, running.Length));
        Tensor logits = _engine.Buffer("logits", running.Length, model.Config.Vocabulary);
        decoder.Output.Forward(_engine, decoder.Forward(batch), logits);
        return logits;
    }
}
