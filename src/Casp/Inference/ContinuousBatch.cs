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
    private readonly Speculation _speculation;
    private readonly PrefixCache _prefixes;
    private readonly SamplerCache _cache;
    private readonly OrderedDictionary<Generation, Past> _running = [];

    public ContinuousBatch(Decoder model, RolloutSettings settings, bool int8)
    {
        (_model, _engine, _batch) = (int8 ? model.InInt8() : model, model.Engine, settings.Batch);
        _speculation = Speculation.For(model, int8);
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
    /// Makes one pass through the model, in which a generation reads more of its prompt, or else draws a token and one
    /// more for each guess that comes true. <paramref name="ends"/> is asked after every token.
    /// </summary>
    /// <returns>The generations that have ended.</returns>
    public Generation[] Step(Predicate<Generation> ends)
    {
        using var scope = NewDisposeScope();
        using var upload = new Upload(_engine.Kernels.SuitsGpu);
        var pass = new DecodingPass(_prefixes.Pools);
        List<Generation> drawing = Feed(pass);
        if (drawing.Count == 0)
        {
            pass.Run(_model, _cache, upload);
            return [];
        }

        // The rows of the guesses follow all the others.
        List<(Generation Generation, int Row, Queue<(int Token, int Row)> Draft)> going = [];
        foreach ((Generation generation, int[] draft) in drawing.Zip(Drafts(drawing)))
        {
            going.Add((generation, going.Count, new(draft.Zip(Enumerable.Range(pass.Outputs, draft.Length)))));
            pass.AddDraft(draft, generation.Ids.Count - 1, _running[generation].Pages);
        }

        Tensor logits = pass.Logits(_model, _cache, upload);
        List<Generation> ended = [];
        while (going.Count > 0)
        {
            Draw(logits, going.Select(each => (each.Generation, each.Row)));
            ended.AddRange(going.Select(each => each.Generation).Where(each => ends(each)));
            going.RemoveAll(each => ended.Contains(each.Generation) || each.Draft.Count == 0
                || each.Draft.Peek().Token != each.Generation.Ids[^1]);
            going = [.. going.Select(each => each with { Row = each.Draft.Dequeue().Row })];
            going.ForEach(each => Accept(each.Generation));
        }

        return [.. ended];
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

    /// <summary>
    /// Adds the tokens that the model has not read, and returns the generations that reach their ends.
    /// </summary>
    private List<Generation> Feed(DecodingPass pass)
    {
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

        return drawing;
    }

    private int[][] Drafts(List<Generation> drawing)
    {
        Guess[] Draft(Generation each) =>
            each.Draft(Speculation.Room(_running[each].Pages, each.Longest - each.Ids.Count));
        return _speculation.Suits(_running.Count)
            ? _speculation.Choose([.. drawing.Select(Draft)])
            : [.. drawing.Select(_ => Array.Empty<int>())];
    }

    /// <summary>Takes the slot in which a guess has left the latest token's key and value.</summary>
    private void Accept(Generation generation)
    {
        Past past = _running[generation];
        past.Ids.Add(generation.Ids[^1]);
        foreach ((PagePool pool, PageList pages) in _prefixes.Pools.Zip(past.Pages))
        {
            pool.Take(pages);
        }
    }

    /// <summary>Reads all of a prompt but its last token, which the first step reads.</summary>
    private void Prefill(int[] ids, Past past)
    {
        var prompt = new CachedPrompt(ids) { Pages = past.Pages, State = past.State };
        prompt.Slots = [.. _prefixes.Pools.Zip(past.Pages, (pool, pages) => pool.TakePrompt(pages, ids.Length - 1))];
        new Prefill(_model, _cache, _prefixes.Pools).Run([prompt]);
        past.Ids.AddRange(prompt.Inputs);
    }

    private void Draw(Tensor logits, IEnumerable<(Generation Generation, int Row)> drawing)
    {
        foreach (var alike in drawing.GroupBy(each => each.Generation.Rule))
        {
            using var upload = new Upload(_engine.Kernels.SuitsGpu);
            Upload.Staged uniforms =
                upload.Add(alike.Select(each => each.Generation.Random.NextDouble()).ToArray(), ScalarType.Float64);
            Drawn drawn = _engine.Kernels.Draw(logits, alike.Key, uniforms, [.. alike.Select(each => each.Row)]);
            foreach (((Generation generation, _), TokenScore token) in alike.Zip(drawn.Read()))
            {
                generation.Ids.Add(double.IsFinite(token.Entropy) ? token.Token : throw Sampler.NotFinite());
            }
        }
    }
}
