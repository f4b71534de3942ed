using static TorchSharp.torch;

namespace Casp.Backend;

/// <summary>How a row of attention heads is laid out: all queries, then the keys, then the values.</summary>
internal sealed record HeadShape(int Queries, int KeyValues, int Size)
{
    /// <summary>Query heads that share one key and value.</summary>
    public int Sharing => Queries / KeyValues;

    public int QueryWidth => Queries * Size;

    public int KeyWidth => KeyValues * Size;

    public int Width => QueryWidth + (2 * KeyWidth);

    public float Scale => 1 / MathF.Sqrt(Size);

    public int KeyColumn(int head) => QueryWidth + (head * Size);

    public int ValueColumn(int head) => KeyColumn(head) + KeyWidth;
}

/// <summary>RoPE for one layer. All tensors are fp32.</summary>
/// <param name="Shape">The heads to rotate.</param>
/// <param name="Cos">[rows, head size / 2].</param>
/// <param name="Sin">As <paramref name="Cos"/>.</param>
/// <param name="Norms">The query norm's weight and then the key norm's, or null.</param>
/// <param name="Epsilon">For the norms.</param>
internal sealed record Rotation(HeadShape Shape, Tensor Cos, Tensor Sin, Tensor? Norms, float Epsilon);

/// <summary>
/// Consecutive rows that attend causally to each other and to all rows of their <paramref name="Parent"/> and its
/// ancestors: so a group's responses share one copy of their prompt. A root's descendants follow it directly.
/// </summary>
internal sealed record Segment(int Start, int Length, Segment? Parent)
{
    /// <summary>How many rows its ancestors have, which is also its first token's position.</summary>
    public int Prefix { get; } = Parent is null ? 0 : Parent.Prefix + Parent.Length;

    /// <summary>The rows that its last token attends to, in order.</summary>
    public int[] Context() => [.. Parent?.Context() ?? [], .. Enumerable.Range(Start, Length)];
}

/// <summary>One layer of the paged KV cache. A slot is page · <see cref="PageSize"/> + offset.</summary>
/// <param name="Keys">[pages, heads, head size, page size]: transposed, so that scores vectorise over tokens.</param>
/// <param name="Values">[pages, heads, page size, head size rounded up to 16].</param>
internal sealed record CacheLayer(Tensor Keys, Tensor Values)
{
    public const int PageSize = 32;
}

/// <summary>A page of the cache and how many of its slots are filled.</summary>
internal readonly record struct Page(int Index, int Count);

/// <summary>The pages that each row of a decoding step attends to.</summary>
internal sealed class PageTable(IReadOnlyList<IReadOnlyList<Page>> rows) : IDisposable
{
    private (Tensor Indices, Tensor Mask)? _tensors;

    public IReadOnlyList<IReadOnlyList<Page>> Rows => rows;

    /// <summary>Page numbers [rows, pages] and a mask [rows, 1, 1, slots], sent to the device once for all layers.</summary>
    public (Tensor Indices, Tensor Mask) On(Device device)
    {
        if (_tensors is null)
        {
            using var scope = NewDisposeScope();
            int width = rows.Max(row => row.Count);
            Page[] pages = [.. rows.SelectMany(row => row.Concat(new Page[width - row.Count]))];
            Tensor indices = pages.Select(page => page.Index).ToTensor(device).view(rows.Count, width);
            Tensor counts = pages.Select(page => page.Count).ToTensor(device).view(-1, 1);
            Tensor offsets = Enumerable.Range(0, CacheLayer.PageSize).ToTensor(device);
            Tensor mask = offsets.lt(counts).view(rows.Count, 1, 1, -1);
            _tensors = (indices.DetachFromDisposeScope(), mask.DetachFromDisposeScope());
        }

        return _tensors.Value;
    }

    public void Dispose()
    {
        _tensors?.Indices.Dispose();
        _tensors?.Mask.Dispose();
    }
}

/// <summary>How to draw a token. The statistics are those after temperature and before any truncation.</summary>
/// <param name="Temperature">Divides the logits; above 0.</param>
/// <param name="TopP">Keeps the likeliest tokens until their mass reaches this; ties all stay. 1 keeps all.</param>
/// <param name="TopK">Keeps this many tokens, before top-p; ties all stay. 0 keeps all.</param>
/// <param name="Candidates">How many of the likeliest tokens to report.</param>
/// <param name="Draws">The K of <see cref="Objectives.TokenScore.Distinct"/>; 0 skips it.</param>
internal sealed record DrawRule(float Temperature, double TopP = 1, int TopK = 0, int Candidates = 0, int Draws = 0);

/// <summary>The numbers of one AdamW update.</summary>
/// <param name="GradientScale">Clips the gradient.</param>
/// <param name="Beta1">Decay of the mean.</param>
/// <param name="Beta2">Decay of the variance.</param>
/// <param name="Epsilon">Added to the corrected root of the variance.</param>
/// <param name="Decay">Learning rate · weight decay.</param>
/// <param name="StepSize">Learning rate / (1 − β₁ᵗ).</param>
/// <param name="VarianceScale">1 / (1 − β₂ᵗ).</param>
internal sealed record AdamStep(
    double GradientScale,
    double Beta1,
    double Beta2,
    double Epsilon,
    double Decay,
    double StepSize,
    double VarianceScale);
