using Casp.Backend;
using static TorchSharp.torch;

namespace Casp.Models.Blocks;

/// <summary>Causal attention with grouped heads, RoPE and an optional window.</summary>
/// <param name="shape">The heads.</param>
/// <param name="qkv">
/// Gives the queries, keys and values, side by side. With <see cref="Source"/> it gives the queries alone, and with
/// <see cref="IsGated"/> a gate follows each head's query.
/// </param>
/// <param name="output">The output projection.</param>
/// <param name="rope">Null rotates nothing.</param>
internal sealed class Attention(HeadShape shape, Projection qkv, Projection output, Rope? rope) : Block
{
    private readonly Projection _output = output;
    private bool _isShared;

    /// <summary>With Llama's names.</summary>
    public Attention(Modules attention, HeadShape shape, Rope? rope, bool bias = false)
        : this(shape, Qkv(attention, shape, bias), attention.Output("o_proj", shape.QueryWidth, bias), rope)
    {
    }

    /// <summary>The query norm's weight and then the key norm's.</summary>
    public RmsNorm? Norms { get; init; }

    /// <summary>Whether one norm covers all the queries and one all the keys, rather than each head.</summary>
    public bool NormsAcrossHeads { get; init; }

    /// <summary>Whether each value head is normalised too, without a weight.</summary>
    public bool NormsValues { get; init; }

    /// <summary>Whether the heads' output is multiplied by the sigmoid of a gate.</summary>
    public bool IsGated { get; init; }

    /// <summary>An earlier block, whose keys and values this one uses in place of its own.</summary>
    public Attention? Source { get; init => (field = value)?._isShared = true; }

    public override IEnumerable<Parameter> Parameters =>
        [.. Norms is null ? [] : new[] { Norms.Weight }, .. qkv.Parameters, .. _output.Parameters];

    public override long CachedWidth => base.CachedWidth + shape.QueryWidth;

    /// <summary>The heads that it computes itself.</summary>
    private HeadShape Own => Source is null ? shape : field ??= shape with { KeyValues = 0 };

    private int PaddedSize => Backend.Cpu.Memory.Pad(shape.Size);

    /// <summary>The three projections as one, with Llama's names.</summary>
    public static Projection Qkv(Modules attention, HeadShape shape, bool bias = false, bool gated = false) =>
        attention.Linear(
            attention.Width,
            [("q_proj", (gated ? 2 : 1) * shape.QueryWidth), ("k_proj", shape.KeyWidth), ("v_proj", shape.KeyWidth)],
            bias);

    public override void Forward(Pass pass, Tensor input, Tensor? output)
    {
        (Tensor raw, Tensor rotated, Tensor heads, Tensor attended) = Activations(pass);
        Tensor projected = IsGated ? pass.Scratch("gated heads", qkv.Width) : raw;
        qkv.Forward(pass, input, projected);
        if (IsGated)
        {
            Array.ForEach(Separated(projected, raw, Gate(pass)), part => part.Apart.copy_(part.Projected));
        }

        pass.Kernels.Rotate(raw, Rotation(pass), rotated);
        ScaleQueries(pass, rotated);
        if (Source is not null)
        {
            Queries(heads).copy_(rotated);
            KeysAndValues(heads).copy_(Source.Shared(pass));
        }
        else if (_isShared)
        {
            Shared(pass).copy_(KeysAndValues(heads));
        }

        Attend(pass, heads, attended);
        if (IsGated)
        {
            Gate(pass).narrow(1, shape.QueryWidth, shape.QueryWidth).copy_(attended);
            pass.Kernels.Gate(Gate(pass), attended, Activation.Sigmoid);
        }

        if (output is not null)
        {
            _output.Forward(pass, attended, output);
        }
    }

    public override void Backward(Pass pass, Tensor input, Tensor gradient)
    {
        (Tensor raw, _, Tensor heads, Tensor attended) = Activations(pass);
        Tensor dAttended = pass.Scratch("attended gradient", shape.QueryWidth);
        Tensor dHeads = pass.Scratch("heads gradient", shape.Width);
        _output.Backward(pass.Engine, attended, gradient, dAttended);
        if (IsGated)
        {
            pass.Kernels.GateBackward(Gate(pass), dAttended, Gate(pass), Activation.Sigmoid);
            dAttended.copy_(Gate(pass).narrow(1, shape.QueryWidth, shape.QueryWidth));
        }

        pass.Kernels.AttendBackward(heads, shape, pass.Batch.Segments, dAttended, dHeads);
        if (Source is not null)
        {
            Source.SharedGradient(pass).AddInPlace(KeysAndValues(dHeads));
            dHeads = dAttended.copy_(Queries(dHeads));
        }
        else if (_isShared)
        {
            KeysAndValues(dHeads).AddInPlace(SharedGradient(pass));
        }

        ScaleQueries(pass, dHeads);
        pass.Kernels.RotateBackward(raw, Rotation(pass), dHeads, Norms?.Weight.Gradient);
        Tensor dProjected = IsGated ? pass.Scratch("gated heads", qkv.Width) : dHeads;
        if (IsGated)
        {
            Array.ForEach(Separated(dProjected, dHeads, Gate(pass)), part => part.Projected.copy_(part.Apart));
        }

        qkv.Backward(pass.Engine, input, dProjected, gradient);
    }

    public override TokenBytes Memory(long size) => new(
        size * (((Norms is null ? 1 : 2) * Own.Width) + (Source is null ? 0 : shape.Width)
            + ((IsGated ? 3 : 1) * shape.QueryWidth)),
        size * (shape.QueryWidth + shape.Width + (IsGated ? qkv.Width : 0)))
    {
        Lasting = _isShared ? (size + 4) * 2 * shape.KeyWidth : 0,
    };

    public override bool IsLong(int longest) => rope?.IsLong(longest) == true;

    public override CacheNeeds Needs(long size) => Source is not null
        ? CacheNeeds.None
        : new([(shape.Window, size * shape.KeyValues * CacheLayer.PageSize * (shape.Size + PaddedSize))], 0);

    private void Attend(Pass pass, Tensor heads, Tensor attended)
    {
        CachePlaces? places = pass.Batch.Cache;
        CacheLayer? pages = places is null ? null : (Source ?? this).Pages(places.Cache);
        if (pages is not null && Source is null && places!.Slots[shape.Window] is { Values.Length: > 0 } slots)
        {
            pass.Kernels.Remember(heads, shape, pages, slots);
        }

        if (places?.Tables is not null)
        {
            pass.Kernels.AttendCached(heads, shape, pages!, places.Tables[shape.Window], attended);
        }
        else if ((pass.Batch.Activations?.Lacking ?? pass.Batch.Segments) is [_, ..] segments)
        {
            pass.Kernels.Attend(heads, shape, segments, attended);
        }

        pass.Batch.Activations?.Exchange(this, attended);
    }

    private CacheLayer Pages(SamplerCache cache) => new(
        cache.Pages("keys", Index, shape.Window, shape.KeyValues, shape.Size, CacheLayer.PageSize),
        cache.Pages("values", Index, shape.Window, shape.KeyValues, CacheLayer.PageSize, PaddedSize));

    private Rotation Rotation(Pass pass)
    {
        Angles? angles = rope is null ? null : pass.Angles(rope);
        return new Rotation(Own, angles?.Cos, angles?.Sin, Norms?.Weight.Value, Norms?.Epsilon ?? 0)
        {
            Offset = Norms?.Offset ?? 0,
            NormsAcrossHeads = NormsAcrossHeads,
            NormsValues = NormsValues,
        };
    }

    private void ScaleQueries(Pass pass, Tensor heads)
    {
        if (rope is not null && pass.Angles(rope).QueryScale is Tensor scale)
        {
            Queries(heads).mul_(scale);
        }
    }

    private (Tensor Raw, Tensor Rotated, Tensor Heads, Tensor Attended) Activations(Pass pass)
    {
        // A rotation alone is undone without its input, so it works in place.
        Tensor heads = pass.Kept("heads", shape.Width);
        Tensor rotated = Source is null ? heads : pass.Kept("queries", Own.Width);
        Tensor raw = Norms is null ? rotated : pass.Kept("raw heads", Own.Width);
        return (raw, rotated, heads, pass.Kept("attended", shape.QueryWidth));
    }

    /// <summary>The gates, and beside them the heads' output before it is gated.</summary>
    private Tensor Gate(Pass pass) => pass.Kept("gate and attended", 2 * shape.QueryWidth);

    /// <summary>The queries, the gates, and the keys and values: as projected, and where they are used.</summary>
    private (Tensor Projected, Tensor Apart)[] Separated(Tensor projected, Tensor heads, Tensor gate)
    {
        Tensor ByHead(Tensor part) => part.view(part.size(0), shape.Queries, -1);
        Tensor[] halves = ByHead(projected.narrow(1, 0, 2 * shape.QueryWidth)).chunk(2, dim: 2);
        return
        [
            (halves[0], ByHead(Queries(heads))), (halves[1], ByHead(Queries(gate))),
            (KeysAndValues(projected), KeysAndValues(heads)),
        ];
    }

    private Tensor Queries(Tensor heads) => heads.narrow(1, 0, shape.QueryWidth);

    private Tensor KeysAndValues(Tensor heads) => heads.narrow(1, -2 * shape.KeyWidth, 2 * shape.KeyWidth);

    private Tensor Shared(Pass pass) => pass.Engine.Buffer("shared keys", pass.Rows, 2 * shape.KeyWidth, Index);

    private Tensor SharedGradient(Pass pass) => pass.Sum("shared keys gradient", Index, 2 * shape.KeyWidth);
}
