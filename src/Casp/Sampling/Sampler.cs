using Casp.Backend;
using Casp.Models;
using Casp.Recipes;
using Casp.Text;
using static TorchSharp.torch;

namespace Casp.Sampling;

/// <summary>Draws responses with a paged KV cache. A finished response makes room for the next one at once.</summary>
internal sealed class Sampler(
    Decoder model, IReadOnlyCollection<int> stopIds, RolloutSettings settings, Tokenizer? tokenizer = null) : IGenerator
{
    private readonly StopMatcher? _stops = settings.Stop.Count == 0
        ? null
        : new(tokenizer ?? throw new ArgumentNullException(nameof(tokenizer), "Stop strings need it."), settings.Stop);

    /// <summary>How many candidates each token's score lists.</summary>
    public int Candidates { get; init; }

    /// <summary>The K of <see cref="Objectives.TokenScore.Distinct"/>.</summary>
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

    /// <summary>Whether small batches guess ahead. That changes only the speed and the rounding.</summary>
    public bool Speculates { get; init; } = true;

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
        Engine engine = model.Engine;
        var scheduler = new Scheduler(requests, settings.Batch, model.CacheNeeds(Int8), CacheBytes, Distinct)
        {
            // With lookahead, the host learns too late where two responses part.
            SharesPrefixes = engine.Kernels.Lookahead == 1 && !Distinct,
        };
        using var scope = NewDisposeScope();
        engine.EndPhase();
        Decoder decoder = Int8 || model.HasInt8Base ? model.InInt8() : model;
        var pages = scheduler.Pools.ToDictionary(pool => pool.Window, pool => pool.Size);
        using var cache = new SamplerCache(engine, pages, scheduler.States, model.CacheType(Int8));
        new DecodingLoop(decoder, scheduler, cache, done)
        {
            Rule = RuleOf(settings) with { Candidates = Candidates, Draws = GroupSize },
            Stops = sequence => sequence.MeetsStop(stopIds, _stops),
            HasTurns = requests.Any(request => request.Draws.Any(draw => draw.Partner is not null)),
            Distinct = Distinct,
            Drafts = new GroupDrafts(Speculates ? Speculation.For(model, Int8) : new Speculation(0, false)),
        }.Run(cancel);
        Preemptions += scheduler.Preemptions;
    }
}
