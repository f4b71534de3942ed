using Casp.Backend;
using Casp.Models;
using static TorchSharp.torch;

namespace Casp.Sampling;

/// <summary>Computes the keys, values and recurrent states of prompts that have their places in the cache.</summary>
internal sealed class Prefill(Decoder model, SamplerCache cache, PagePool[] pools)
{
    /// <summary>The most rows of a pass, beside those of its first prompt.</summary>
    private const int PassRows = 1024;

    private readonly IKernels _kernels = model.Engine.Kernels;
    private readonly bool _isRecurrent = model.CacheNeeds().StateBytes > 0;

    public void Run(IReadOnlyList<CachedPrompt> prompts)
    {
        PrefixTree tree = PrefixTree.For(_kernels);
        List<(CachedPrompt Prompt, int[] Rows)> added = [];
        foreach (CachedPrompt prompt in prompts.Where(each => each.Ids.Length > 1 && !ReadsOn(each))
            .OrderBy(each => each.Ids, PrefixTree.Order))
        {
            if (added.Count > 0 && tree.Rows + tree.RowsFor(prompt.Inputs) > added[0].Rows.Length + PassRows)
            {
                Run(tree, added);
                (tree, added) = (PrefixTree.For(_kernels), []);
            }

            added.Add((prompt, tree.Add(prompt.Inputs, ends: _isRecurrent)));
        }

        if (added.Count > 0)
        {
            Run(tree, added);
        }

        ReadOn(prompts.Where(ReadsOn));
    }

    /// <summary>
    /// Whether a prompt goes on from the pages that it has borrowed, and is not computed from its start. Its rows then
    /// attend to the cache one by one, which is slower, and on a GPU would gather those pages many times.
    /// </summary>
    private bool ReadsOn(CachedPrompt prompt) => prompt.HasPast && !_isRecurrent && !_kernels.SuitsGpu
        && pools is [{ Window: HeadShape.NoWindow }] && 4 * prompt.Slots[0].Length <= 3 * prompt.Ids.Length;

    private void ReadOn(IEnumerable<CachedPrompt> prompts)
    {
        IEnumerable<(CachedPrompt Prompt, int Later)> rows =
            from prompt in prompts
            from later in Enumerable.Range(0, prompt.Slots[0].Length).Reverse()
            select (prompt, later);
        foreach ((CachedPrompt Prompt, int Later)[] chunk in rows.Chunk(DecodingPass.ReadingRows))
        {
            var pass = new DecodingPass(pools);
            foreach ((CachedPrompt prompt, int later) in chunk)
            {
                int position = prompt.Ids.Length - 2 - later;
                pass.Add(prompt.Ids[position], position, [prompt.Pages[0].Without(later)], isOutput: false);
            }

            using var scope = NewDisposeScope();
            using var upload = new Upload(_kernels.SuitsGpu);
            pass.Run(model, cache, upload);
        }
    }

    private void Run(PrefixTree tree, List<(CachedPrompt Prompt, int[] Rows)> added)
    {
        using var upload = new Upload(_kernels.SuitsGpu);
        CacheSlots Slots(int pool, int _) => new(
            [.. added.SelectMany(each => each.Prompt.Slots[pool])],
            [.. added.SelectMany(each => each.Rows[^each.Prompt.Slots[pool].Length..])],
            upload);

        TokenBatch batch = tree.ToBatch();
        Dictionary<int, int> byLastRow =
            batch.Segments.Index().ToDictionary(each => each.Item.Start + each.Item.Length - 1, each => each.Index);
        List<(CachedPrompt Prompt, int[] Rows)> stored = _isRecurrent ? added : [];
        var states = new CacheSlots(
            [.. stored.Select(each => each.Prompt.State)], [.. stored.Select(e => byLastRow[e.Rows[^1]])], upload);
        batch.Cache = new CachePlaces(cache, pools.ByWindow(Slots), null, states, upload);
        model.Forward(batch);
    }
}
