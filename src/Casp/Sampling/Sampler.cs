using Casp.Backend;
using Casp.Models;
using Casp.Objectives;
using Casp.Recipes;
using Casp.Text;
using static TorchSharp.torch;

namespace Casp.Sampling;

/// <summary>Draws responses with a paged KV cache. A finished response makes room for the next one at once.</summary>
internal sealed class Sampler(
    Decoder model, IReadOnlyCollection<int> stopIds, RolloutSettings settings, Tokenizer? tokenizer = null)
{
    /// <summary>Prompts are prefilled together until a pass has this many rows.</summary>
    private const int PrefillRows = 1024;

    private readonly Engine _engine = model.Engine;

    private readonly StopMatcher? _stops = settings.Stop.Count == 0
        ? null
        : new(tokenizer ?? throw new ArgumentNullException(nameof(tokenizer), "Stop strings need it."), settings.Stop);

    public Sampler(Policy policy, RolloutSettings settings)
        : this(policy.Model, policy.Format.StopIds, settings, policy.Format.Tokenizer)
    {
    }

    /// <summary>How many candidates each token's score lists.</summary>
    public int Candidates { get; init; }

    /// <summary>The K of <see cref="TokenScore.Distinct"/>.</summary>
    public int GroupSize { get; init; }

    /// <summary>Whether it samples from the model in 8 bits, as it always does if the base is kept so.</summary>
    public bool Int8 { get; init; }

    /// <summary>The limit of the KV cache.</summary>
    public long CacheBytes { get; init; } = settings.CacheBytes;

    /// <summary>How often it has preempted a response, in all its calls.</summary>
    public int Preemptions { get; private set; }

    public static ArithmeticException NotFinite() => new(
        "The model's logits are not finite. Its weights are damaged, or training diverged: lower the learning rate.");

    /// <summary>
    /// Calls <paramref name="done"/> with the request's index, the draw's, and the response, as each ends.
    /// </summary>
    public void Sample(
        IReadOnlyList<SampleRequest> requests, Action<int, int, Rollout> done, CancellationToken cancel = default)
    {
        // Temperature 0 always takes the likeliest token, and reports the model's own probabilities.
        DrawRule rule = settings.Temperature == 0
            ? new DrawRule(1, 1, TopK: 1, Candidates, GroupSize)
            : new DrawRule((float)settings.Temperature, settings.TopP, settings.TopK, Candidates, GroupSize);
        var scheduler = new Scheduler(requests, settings.Batch, model.CacheNeeds(Int8), CacheBytes)
        {
            // With lookahead, the host learns too late where two responses part.
            SharesPrefixes = _engine.Kernels.Lookahead == 1,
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
            TokenScore[][] steps = Decode(decoder, scheduler, cache, rule);
            HashSet<Sequence> ended = [];
            foreach ((int row, Sequence sequence) in scheduler.Running.Index())
            {
                // Whatever was drawn after a stop token or a stop string is dropped.
                bool finished = false;
                for (int step = 0; step < steps.Length && !finished; step++)
                {
                    TokenScore token = steps[step][row];
                    sequence.Tokens.Add(double.IsFinite(token.Entropy) ? token : throw NotFinite());
                    finished = stopIds.Contains(token.Token)
                        || _stops?.IsIn(sequence.Tokens.TakeLast(_stops.Reach).Select(each => each.Token)) == true;
                }

                if (finished || sequence.Tokens.Count == sequence.MaxTokens)
                {
                    ended.Add(sequence);
                    done(sequence.RequestIndex, sequence.Index, new Rollout([.. sequence.Tokens], finished));
                }
            }

            scheduler.Settle(ended);
            decoder.CopyStates(cache, scheduler.TakeCopies());
        }

        Preemptions += scheduler.Preemptions;
    }

    /// <summary>Makes something for each pool, from its number and its window.</summary>
    private static Dictionary<int, T> ByWindow<T>(Scheduler scheduler, Func<int, int, T> make) =>
        scheduler.Pools.Index().ToDictionary(pool => pool.Item.Window, pool => make(pool.Index, pool.Item.Window));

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
                    ByWindow(scheduler, (pool, _) => new CacheSlots([.. added.SelectMany(p => p.Slots[pool])], upload)),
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
    private TokenScore[][] Decode(Decoder decoder, Scheduler scheduler, SamplerCache cache, DrawRule rule)
    {
        using var scope = NewDisposeScope();
        int count = Math.Min(_engine.Kernels.Lookahead, scheduler.Running.Min(each => each.MaxTokens - each.Fed));
        scheduler.MakeRoom(count);
        List<Drawn> steps = [];
        while (steps.Count < count && scheduler.Running.Count > 0)
        {
            steps.Add(Step(decoder, scheduler, steps.LastOrDefault()?.Ids, cache, rule));
        }

        return [.. steps.Select(step => step.Read())];
    }

    private Drawn Step(Decoder decoder, Scheduler scheduler, Tensor? ids, SamplerCache cache, DrawRule rule)
    {
        Sequence[] running = [.. scheduler.Running.Where(sequence => sequence.Leader is null)];
        int[][] slots = scheduler.Extend(running);
        double[] uniforms = [.. scheduler.Running.Select(sequence => sequence.Random.NextDouble())];
        using var upload = new Upload(_engine.Kernels.SuitsGpu);
        Upload.Staged staged = upload.Add(uniforms, ScalarType.Float64);
        var places = new CachePlaces(
            cache,
            ByWindow(scheduler, (pool, _) => new CacheSlots(slots[pool], upload)),
            ByWindow(scheduler, (pool, window) =>
                new PageTable([.. running.Select(s => s.Pages[pool].Pages)], upload, window)),
            new CacheSlots([.. running.Select(sequence => sequence.State)], upload),
            upload);
        var batch = new TokenBatch { Cache = places, DeviceIds = ids };
        batch.Ids.AddRange(running.Select(sequence => sequence.NextInput));
        batch.Positions.AddRange(running.Select(sequence => sequence.Position));
        batch.Outputs.AddRange(Enumerable.Range(0, running.Length));
        Tensor logits = _engine.Buffer("logits", running.Length, model.Config.Vocabulary);
        decoder.Output.Forward(_engine, decoder.Forward(batch), logits);
        Dictionary<Sequence, int> rows = running.Index().ToDictionary(row => row.Item, row => row.Index);
        int[]? sources = running.Length == uniforms.Length
            ? null
            : [.. scheduler.Running.Select(sequence => rows[sequence.Leader ?? sequence])];
        return _engine.Kernels.Draw(logits, rule, staged, sources);
    }
}
