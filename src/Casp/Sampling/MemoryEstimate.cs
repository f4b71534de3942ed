using System.Globalization;
using Casp.Backend;
using Casp.Backend.Tensors;
using Casp.Models;
using Casp.Recipes;
using TorchSharp;

namespace Casp.Sampling;

/// <summary>The bytes that one process will need at most, worked out before any weight is loaded.</summary>
/// <param name="Weights">What the model computes with, and a KL term's frozen copy.</param>
/// <param name="Optimizer">The gradients, master weights and moments that are on this rank's device.</param>
/// <param name="Activations">Of the largest micro-batch.</param>
/// <param name="Cache">The KV cache, if every response reached its limit.</param>
internal sealed record MemoryEstimate(long Weights, long Optimizer, long Activations, long Cache)
{
    /// <summary>The runtime, libtorch, the tokenizer and a block of logits.</summary>
    private const long Overhead = 600_000_000;

    /// <summary>Whole gradients that cost no more than this are kept even if the memory is unknown.</summary>
    private const long CheapGradients = 1_000_000_000;

    /// <summary>The share that <c>optimizer.offload</c> puts in the host's memory. It is not in the total.</summary>
    public long Host { get; init; }

    /// <summary>The division that the estimate assumes.</summary>
    public Sharding Sharding { get; init; } = new(1, WholeGradients: true, Offloaded: false);

    /// <summary>What tensor operations allocate for themselves, at most. Null with the CPU kernels.</summary>
    public long? Temporaries { get; init; }

    /// <summary>The tensor path frees the cache before an update, and the activations after it.</summary>
    public long Total => Weights + Optimizer + Overhead
        + (Temporaries is long extra ? Math.Max(Activations, Cache) + extra : Activations + Cache);

    /// <summary>
    /// For training on sequences of up to <paramref name="longest"/> tokens, prompt included. Unless the settings
    /// decide, gradients are whole if that leaves a tenth of a rank's <paramref name="room"/> free.
    /// </summary>
    public static MemoryEstimate ForTraining(
        Decoder model, Settings settings, int longest, bool samples, int ranks = 1, long room = 0)
    {
        bool int8 = samples && model.Engine.UsesInt8(settings.Rollout.Quantization, "rollout.quantization");
        bool frozenCopy = samples && settings.Update.KlCoefficient > 0 && model.Lora is null;

        // A group's responses share their prompt.
        long others = samples ? (settings.Rollout.Samples - 1L) * Math.Min(longest, settings.Rollout.MaxTokens) : 0;
        long batch = (longest + others) * (settings.Update.Prompts ?? 1);
        long rows = Math.Max(longest, Math.Min(settings.Update.MicroBatchTokens, batch));
        long sequences = Math.Min(settings.Rollout.Batch, (long)settings.Rollout.Prompts * settings.Rollout.Samples);
        CacheNeeds needs = model.CacheNeeds(int8);
        var rest = new MemoryEstimate(
            model.WeightBytes(int8) + (frozenCopy ? model.WeightBytes() : 0),
            0,
            rows * model.TokenBytes(settings.Update.Recompute ? Keep.LayerInputs : Keep.Everything)
                + (samples ? KeptTokens(model, settings) * model.CachedBytes() : 0),
            samples ? CacheBytes(needs, settings.Rollout, longest, sequences, settings.Rollout.Samples) : 0)
        {
            Temporaries = Largest(
                TemporaryBytes(model, rows),
                samples ? DecodingBytes(model, settings.Rollout, longest, sequences, settings.Rollout.Samples) : null),
        };

        MemoryEstimate whole = rest.With(model, new Sharding(ranks, WholeGradients: true, settings.Optimizer.Offload));
        MemoryEstimate sharded = rest.With(model, whole.Sharding with { WholeGradients = false });
        bool affordable = whole.Total <= 0.9 * room || whole.Total - sharded.Total <= (room == 0 ? CheapGradients : 0);
        return !whole.Sharding.IsDivided || settings.Optimizer.Gradients == GradientStorage.Whole
            || (settings.Optimizer.Gradients == GradientStorage.Auto && affordable) ? whole : sharded;
    }

    /// <summary>How many tokens the <see cref="ActivationCache"/> has room for; 0 if a run has none.</summary>
    public static int KeptTokens(Decoder model, Settings settings)
    {
        if (settings.Update.ActivationCacheMb == 0 || settings.CorrectsSampler)
        {
            return 0;
        }

        return model.Engine.Kernels.SuitsGpu
            ? throw new InputException(
                "update.activation_cache_mb needs the CPU kernels. Set it to 0, or set device=cpu and "
                + "cpu_kernels=true.")
            : (int)Math.Min(1 << 24, ((long)settings.Update.ActivationCacheMb << 20) / model.CachedBytes());
    }

    public static MemoryEstimate ForSampling(Decoder model, Settings settings, int longest)
    {
        bool int8 = model.Engine.UsesInt8(settings.Eval.Quantization, "eval.quantization");
        RolloutSettings rollout = settings.Rollout;
        long cache = CacheBytes(model.CacheNeeds(int8), rollout, longest, rollout.Batch, settings.Eval.Samples);
        long? decoding = DecodingBytes(model, rollout, longest, rollout.Batch, settings.Eval.Samples);
        return new(model.WeightBytes(int8), 0, 0, cache) { Temporaries = decoding };
    }

    /// <summary>
    /// Chooses <c>rollout.cache_mb</c>, unless it is set or the <paramref name="room"/> is unknown, and gives the
    /// estimate with that cache. The cache gets what the rest leaves of nine tenths of the room, or half of that if
    /// the room is not its own, because other programs share the memory.
    /// </summary>
    public static (Settings Settings, MemoryEstimate Memory) WithCache(
        Settings settings, long room, bool isOwn, Func<Settings, MemoryEstimate> estimate)
    {
        MemoryEstimate rest = estimate(settings) with { Cache = 0 };
        long free = (long)Math.Max(0, (0.9 * room) - rest.Total);
        long spare = isOwn ? free : free / 2;

        // The tensor path gives the memory of the activations to the cache.
        spare += rest.Temporaries is null ? 0 : rest.Activations;
        int megabytes = (int)Math.Clamp(spare >> 20, 64, int.MaxValue);
        int chosen = settings.Rollout.CacheMb ?? (room > 0 ? megabytes : (int)(settings.Rollout.CacheBytes >> 20));
        settings = settings with { Rollout = settings.Rollout with { CacheMb = chosen } };
        return (settings, estimate(settings));
    }

    public static string Gigabytes(long bytes) => string.Create(CultureInfo.InvariantCulture, $"{bytes / 1e9:0.0} GB");

    /// <summary>In a container the runtime reports only its own heap's share of the limit.</summary>
    public static long MachineMemory()
    {
        long reported = GC.GetGCMemoryInfo().TotalAvailableMemoryBytes;
        string[] files = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"];
        return files.Where(File.Exists)
            .Select(file => long.TryParse(File.ReadAllText(file), out long bytes) ? bytes : 0)
            .FirstOrDefault(bytes => bytes >= reported && bytes <= 2 * reported, reported);
    }

    /// <summary>
    /// Refuses what cannot fit, and names the settings that would help. The cache only earns a warning, because it is
    /// used as far as responses grow. On a GPU the limit is the rank's room, if that is known.
    /// </summary>
    public void Check(Decoder model, Settings settings, Action<Notice> log, long room = 0)
    {
        if (Host > 0 && model.Engine.Device.type == DeviceType.CPU)
        {
            (this with { Optimizer = Optimizer + Host, Host = 0 }).Check(model, settings, log);
            return;
        }

        long limit = Limit(model, settings, room);
        (string Name, long Bytes)[] parts =
        [
            ("weights", Weights), ("gradients and optimiser", Optimizer), ("activations", Activations),
            ("KV cache", Cache), ("temporaries", Temporaries ?? 0),
        ];
        string[] large = [.. parts.Where(part => part.Bytes >= 5e7).Select(p => $"{p.Name} {Gigabytes(p.Bytes)}")];
        string need = $"up to {Gigabytes(Total)}{(large.Length > 0 ? $" ({string.Join(", ", large)})" : "")}";
        if ((this with { Cache = 0 }).Total > limit)
        {
            throw new InputException(
                $"This needs {need}, and there is {Gigabytes(limit)} (memory_mb). {Cure(model, settings, limit)}");
        }

        log(Total <= limit
            ? $"Memory: {need}."
            : Notice.Warning(
                $"with long responses this needs {need}, and there is {Gigabytes(limit)}. Lower rollout.cache_mb."));
    }

    private static long Limit(Decoder model, Settings settings, long room) => settings.MemoryMb * (1L << 20)
        ?? (model.Engine.Device.type == DeviceType.CPU ? MachineMemory() : room > 0 ? room : long.MaxValue);

    private static long CacheBytes(CacheNeeds needs, RolloutSettings rollout, int longest, long sequences, int group)
    {
        int tokens = Math.Min(longest, rollout.MaxTokens);
        long Bytes(Func<int, int> pages) => needs.StateBytes + needs.Pools.Sum(p => p.PageBytes * pages(p.Window));
        long prompt = Bytes(window => PagePool.ForPrompt(window, longest - tokens));
        long response = Bytes(window => PagePool.ForResponse(window, tokens));
        long all = (prompt * (((sequences - 1) / group) + 2)) + (response * sequences);
        return Math.Max(prompt + response, Math.Min(all, rollout.CacheBytes));
    }

    /// <summary>
    /// The largest of what is never alive together: about six fp32 copies of a block of logits, autograd's record of
    /// the MLP's gate, and a call of attention with its gradients.
    /// </summary>
    private static long? TemporaryBytes(Decoder model, long rows)
    {
        ModelConfig config = model.Config;
        long size = StoredTensor.SizeOf(model.Engine.Type);
        long head = 24 * Math.Min(rows * config.Vocabulary, (128L << 20) / size);
        long attention = 10 * size * config.Heads.QueryWidth * Math.Clamp(TensorAttention.CallRows, rows, 4 * rows);
        return model.Engine.Kernels.SuitsGpu ? Math.Max(Math.Max(head, 36 * rows * config.Inner), attention) : null;
    }

    /// <summary>
    /// The larger of what a draw makes of its logits, which is about fourteen fp32 copies, and what one layer gathers
    /// of the cache, with padding. The masks are alive beside either. A pass of a long prompt may need more still.
    /// </summary>
    private static long? DecodingBytes(Decoder model, RolloutSettings rollout, int longest, long sequences, int group)
    {
        (ModelConfig config, long size) = (model.Config, StoredTensor.SizeOf(model.Engine.Type));
        long team = Math.Min(group, PageReads.LargestTeam), response = Math.Min(longest, rollout.MaxTokens);
        long slots = ((sequences + team - 1) / team * (longest - response)) + (sequences * response);
        long gathered = 3 * size * slots * config.Heads.KeyWidth;
        long masks = 2 * size * slots * team * config.Heads.Sharing;
        long prefill = Math.Max(1024, longest - response) * ((18 * config.Inner) + (24L * config.Width));
        long draw = 56 * sequences * config.Vocabulary;
        return model.Engine.Kernels.SuitsGpu ? Math.Max(Math.Max(draw, gathered) + masks, prefill) : null;
    }

    private static long? Largest(params long?[] sizes) => sizes.Max();

    private MemoryEstimate With(Decoder model, Sharding sharding)
    {
        long share = sharding.ShareBytes(model);
        return this with
        {
            Sharding = sharding,
            Optimizer = (4 * sharding.GradientLength(model)) + (sharding.Offloaded ? 0 : share),
            Host = sharding.Offloaded ? share : 0,
        };
    }

    private string Cure(Decoder model, Settings settings, long limit)
    {
        bool fp32 = model.Engine.Precision == Precision.Fp32;
        bool fixedPartFits = Weights + Optimizer + Overhead <= limit;
        return ((fp32 ? Weights / 2 : Weights) + Overhead > limit, fixedPartFits) switch
        {
            (true, _) when Optimizer > 0 && !model.Engine.Kernels.SuitsGpu && !model.HasInt8Base
                && (model.Parameters.Sum(parameter => parameter.Length) * 1.2) + Overhead <= limit =>
                $"Set {(model.Lora is null ? "lora.rank=16 and " : "")}lora.quantization=int8.",
            (true, _) => "The weights alone do not fit: use a smaller model.",
            (_, true) when Optimizer > 0 && KeptTokens(model, settings) > 0 => "Lower update.activation_cache_mb.",
            (_, true) when !settings.Update.Recompute => "Set update.recompute=true.",
            (_, true) => "Lower update.micro_batch_tokens or rollout.max_tokens.",
            _ when Optimizer == 0 => "Set dtype=bf16.",
            _ when Sharding.Ranks > 1 && model.Lora is null => "Use more ranks, or see docs/scaling.md for what helps.",
            _ => $"Set {(model.Lora is null ? "lora.rank=16" : "a lower lora.rank")}{(fp32 ? " and dtype=bf16" : "")}.",
        };
    }
}
