using static TorchSharp.torch;

namespace Casp.Backend.Tensors;

/// <summary>
/// Attention within packed segments, through libtorch's fused operator. Each leaf is put after a copy of its ancestors,
/// and padded at its end. Such sequences need only the operator's own causal rule, and no mask that would rule out
/// flash attention, unless they are longer than a window. One call takes as many as memory allows.
/// </summary>
internal sealed class TensorAttention : IDisposable
{
    /// <summary>The most rows of one call, copies and padding included, unless one sequence has more.</summary>
    public const int CallRows = 8192;

    private (IReadOnlyList<Segment>? Segments, int Count, Call[] Calls) _latest = (null, 0, []);

    public void Forward(Tensor heads, HeadShape shape, IReadOnlyList<Segment> segments, Tensor output)
    {
        foreach (Call call in Calls(segments, heads.device))
        {
            using var scope = NewDisposeScope();
            output.index_copy_(0, call.Rows, Causal(heads.index_select(0, call.Sources), shape, call));
        }
    }

    public void Backward(Tensor heads, HeadShape shape, IReadOnlyList<Segment> segments, Tensor dOutput, Tensor dHeads)
    {
        using Tensor sum = zeros_like(heads, ScalarType.Float32);
        foreach (Call call in Calls(segments, heads.device))
        {
            using var scope = NewDisposeScope();
            Tensor gradient = TensorLayers.Gradients(
                [heads.index_select(0, call.Sources)],
                dOutput.index_select(0, call.Rows),
                leaves => Causal(leaves[0], shape, call))[0];
            sum.AddRows(call.Sources, gradient.to_type(ScalarType.Float32));
        }

        dHeads.copy_(sum);
    }

    public void Dispose()
    {
        Array.ForEach(_latest.Calls, call => Array.ForEach([call.Sources, call.Places, call.Rows], t => t.Dispose()));
        _latest = (null, 0, []);
    }

    private static Tensor Causal(Tensor sequences, HeadShape shape, Call call)
    {
        Tensor[] parts = TensorLayers.Split(sequences, shape);
        Tensor ByHead(Tensor part) => part.unflatten(0, -1, call.Length).transpose(1, 2);
        Tensor Shared(Tensor part) => ByHead(shape.Sharing == 1 ? part : part.repeat_interleave(shape.Sharing, dim: 1));

        Tensor queries = ByHead(TensorLayers.Scaled(parts[0], shape));
        Tensor? mask = call.Length > shape.Window
            ? ones([call.Length, call.Length], ScalarType.Bool, sequences.device).tril().triu(1 - shape.Window)
            : null;
        return nn.functional
            .scaled_dot_product_attention(queries, Shared(parts[1]), Shared(parts[2]), mask, 0, mask is null)
            .transpose(1, 2)
            .reshape(sequences.size(0), -1)
            .index_select(0, call.Places);
    }

    private static int End(Segment segment) => segment.Prefix + segment.Length;

    /// <summary>A segment's ancestors from the root on, and then itself.</summary>
    private static IEnumerable<Segment> Line(Segment? segment) =>
        segment is null ? [] : Line(segment.Parent).Append(segment);

    private static IEnumerable<int> RowsOf(Segment segment) => Enumerable.Range(segment.Start, segment.Length);

    /// <summary>They are the same for every layer, and for the backward pass, so the latest are kept.</summary>
    private Call[] Calls(IReadOnlyList<Segment> segments, Device device)
    {
        if (_latest.Segments == segments && _latest.Count == segments.Count)
        {
            return _latest.Calls;
        }

        Dispose();
        List<Call> calls = [];
        HashSet<int> parents = [.. segments.Select(segment => segment.Parent?.Start ?? -1)], covered = [];
        Segment[] left = [.. segments.Where(segment => !parents.Contains(segment.Start)).OrderByDescending(End)];
        while (left.Length > 0)
        {
            int length = End(left[0]);
            Segment[] taken = [.. left.Take(Math.Max(1, CallRows / length))];
            IEnumerable<int> Padded(Segment leaf) =>
                Line(leaf).SelectMany(RowsOf).Concat(Enumerable.Repeat(leaf.Start, length - End(leaf)));

            // A segment takes its result from the first sequence that it is in.
            (Segment Segment, int Place)[] own =
            [
                .. taken.SelectMany((leaf, i) => Line(leaf).Select(part => (part, (i * length) + part.Prefix)))
                    .Where(each => covered.Add(each.part.Start)),
            ];
            Tensor Sent(IEnumerable<int> rows) => rows.ToTensor(device).DetachFromDisposeScope();
            calls.Add(new Call(
                length,
                Sent(taken.SelectMany(Padded)),
                Sent(own.SelectMany(each => Enumerable.Range(each.Place, each.Segment.Length))),
                Sent(own.SelectMany(each => RowsOf(each.Segment)))));
            left = left[taken.Length..];
        }

        _latest = (segments, segments.Count, [.. calls]);
        return _latest.Calls;
    }

    /// <summary>Sequences of one padded length.</summary>
    /// <param name="Length">That length.</param>
    /// <param name="Sources">The row of the batch that each of their tokens is.</param>
    /// <param name="Places">Which of their tokens give results.</param>
    /// <param name="Rows">The rows of the batch that those are.</param>
    private sealed record Call(int Length, Tensor Sources, Tensor Places, Tensor Rows);
}
