using static TorchSharp.torch;

namespace Casp.Backend.Tensors;

/// <summary>The paged KV cache in tensor operations, whose number hardly depends on the batch.</summary>
internal static class TensorCache
{
    public static void Remember(Tensor heads, HeadShape shape, CacheLayer cache, CacheSlots slots)
    {
        using var scope = NewDisposeScope();
        Tensor[] parts = TensorLayers.Split(
            slots.Rows is null ? heads : heads.index_select(0, slots.Rows.On(heads.device)), shape);
        Keys(cache, shape).index_copy_(0, slots.On(heads.device), parts[1]);
        Values(cache, shape).narrow(2, 0, shape.Size).index_copy_(0, slots.On(heads.device), parts[2]);
    }

    /// <summary>
    /// Each of the <see cref="PageReads"/> is one call of libtorch's fused attention, in which all of a team's queries
    /// that share a key head stand as one sequence.
    /// </summary>
    public static void Attend(Tensor heads, HeadShape shape, CacheLayer cache, PageTable table, Tensor output)
    {
        foreach ((Tensor rows, Tensor slots, Tensor mask) in table.On(heads.device, shape.Sharing, heads.dtype))
        {
            using var scope = NewDisposeScope();
            long teams = mask.size(0);
            Tensor Read(Tensor all) =>
                all.index_select(0, slots).narrow(2, 0, shape.Size).unflatten(0, teams, -1).transpose(1, 2);

            Tensor queries = TensorLayers.Split(heads, shape)[0].index_select(0, rows)
                .view(teams, -1, shape.KeyValues, shape.Sharing, shape.Size).transpose(1, 2).flatten(2, 3);
            Tensor attended = nn.functional.scaled_dot_product_attention(
                TensorLayers.Scaled(queries, shape), Read(Keys(cache, shape)), Read(Values(cache, shape)), mask);
            Tensor byRow = attended.unflatten(2, -1, shape.Sharing).transpose(1, 2).reshape(rows.size(0), -1);
            output.index_copy_(0, rows, byRow);
        }
    }

    private static Tensor Keys(CacheLayer cache, HeadShape shape) => cache.Keys.view(-1, shape.KeyValues, shape.Size);

    private static Tensor Values(CacheLayer cache, HeadShape shape) =>
        cache.Values.view(-1, shape.KeyValues, cache.Values.size(3));
}
