using Casp.Backend;
using Casp.Models;
using Casp.Objectives;
using Casp.Recipes;
using Casp.Sampling;
using static TorchSharp.torch;

namespace Casp.Inference;

/// <summary>
/// Decodes responses that come and go at any time, each with its own way of drawing, in one batch. Unlike the
/// <see cref="Sampler"/>'s, its cache lasts from one request to the next. It is for one thread.
/// </summary>
internal sealed class ContinuousBatch : IDisposable
{
    private readonly Decoder _model;
    private readonly Engine _engine;
    private readonly int _batch;
    private readonly PrefixCache _prefixes;
    private readonly SamplerCache _cache;
    private readonly OrderedDictionary<Generation, Past> _running = [];

    public ContinuousBatch(Decoder model, RolloutSettings settings, bool int8)
    {
        (_model, _engine, _batch) = (int8 ? model.InInt8() : model, model.Engine, settings.Batch);
        _prefixes = new PrefixCache(model.CacheNeeds(int8), settings.Batch, model.Config.Context, settings.CacheBytes);
        var pages = _prefixes.Pools.ToDictionary(pool => pool.Window, pool => pool.Size);
        _cache = new SamplerCache(_engine, pages, _prefixes.States, model.CacheType(int8));
    }

    /// <summary>Lets a generation join, unless it must wait for others to end.</summary>
    /// <exception cref="InputException">It could never fit in the cache.</exception>
    public bool TryAdd(Generation generation)
    {
        if (generation.Longest > _prefixes.Room)
        {
            throw new InputException(
                $"The prompt and its response can have {generation.Longest} tokens, but the cache has room for "
                + $"{_prefixes.Room}. Raise rollout.cache_mb, or allow the response fewer tokens.");
        }

        // All rows of a pass are rotated by the same frequencies.
        bool isLong = _model.IsLong(generation.Longest);
        if (_running.Count == _batch || _running.Values.Any(other => other.IsLong != isLong)
            || _prefixes.TryOpen(generation.Prompt, generation.Longest, isLong) is not Past past)
        {
            return false;
        }

        using var scope = NewDisposeScope();
        _running.Add(generation, past);
        _model.Longest = generation.Longest;
        _model.CopyStates(_cache, [(past.SourceState, past.State)]);
        generation.Cached = past.Ids.Count;
        if (past.Ids.Count == 0)
        {
            Prefill(generation.Prompt, past);
        }

        return true;
    }

    /// <summary>Takes a generation out, and keeps its past for a prompt that goes on from it.</summary>
    public void Remove(Generation generation)
    {
        _running.Remove(generation, out Past? past);
        _prefixes.Close(past!);
    }

    /// <summary>
    /// Makes one pass through the model, and returns the generations that have drawn a token. The others are still
    /// reading the new part of their prompts.
    /// </summary>
    public Generation[] Step()
    {
        using var scope = NewDisposeScope();
        using var upload = new Upload(_engine.Kernels.SuitsGpu);
        var pass = new DecodingPass(_prefixes.Pools);
        List<Generation> drawing = [];
        foreach (Generation[] wave in Waves())
        {
            pass.AddWave();
            foreach (Generation generation in wave)
            {
                Past past = _running[generation];
                int position = past.Ids.Count;
                past.Ids.Add(generation.Ids[position]);
                bool draws = past.Ids.Count == generation.Ids.Count;
                pass.Add(past.Ids[^1], position, past.Pages, past.State, draws);
                drawing.AddRange(draws ? [generation] : []);
            }
        }

        Draw(pass.Run(_model, _cache, upload), drawing);
        return [.. drawing];
    }

    public void Dispose() => _cache.Dispose();

    /// <summary>The rows of a step. Wave k has each generation that reads more than k tokens in it.</summary>
    private Generation[][] Waves()
    {
        List<Generation[]> waves = [];
        Generation[] wave = [.. _running.Keys];
        for (int rows = 0; wave.Length > 0 && rows < DecodingPass.ReadingRows; rows += wave.Length)
        {
            waves.Add(wave);
            wave = [.. wave.Where(each => each.Ids.Count - _running[each].Ids.Count > waves.Count)];
        }

        return [.. waves];
    }

    /// <summary>Reads all of a prompt but its last token, which the first step reads.</summary>
    private void Prefill(int[] prompt, Past past)
    {
        var batch = new TokenBatch();
        if (batch.AddPrompt(prompt) is null)
        {
            return;
        }

        using var upload = new Upload(_engine.Kernels.SuitsGpu);
        Dictionary<int, CacheSlots> slots = _prefixes.Pools.ByWindow((pool, _) =>
            new CacheSlots(_prefixes.Pools[pool].TakePrompt(past.Pages[pool], batch.Ids.Count), upload));
        batch.Cache = new CachePlaces(_cache, slots, null, new CacheSlots([past.State], upload), upload);
        _model.Forward(batch);
        past.Ids.AddRange(batch.Ids);
    }

    private void Draw(Tensor hidden, List<Generation> drawing)
    {
        if (drawing.Count == 0)
        {
            return;
        }

        Tensor logits = _engine.Buffer("logits", drawing.Count, _model.Config.Vocabulary);
        _model.Output.Forward(_engine, hidden, logits);
        foreach (IGrouping<DrawRule, (int Index, Generation Item)> alike in drawing.Index().GroupBy(e => e.Item.Rule))
        {
            using var upload = new Upload(_engine.Kernels.SuitsGpu);
            Upload.Staged uniforms =
                upload.Add(alike.Select(each => each.Item.Random.NextDouble()).ToArray(), ScalarType.Float64);
            Drawn drawn = _engine.Kernels.Draw(logits, alike.Key, uniforms, [.. alike.Select(each => each.Index)]);
            foreach ((Generation generation, TokenScore token) in alike.Select(each => each.Item).Zip(drawn.Read()))
            {
                generation.Ids.Add(double.IsFinite(token.Entropy) ? token.Token : throw Sampler.NotFinite());
            }
        }
    }
}
