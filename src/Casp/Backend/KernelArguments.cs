using Casp.Objectives;
using static TorchSharp.torch;

namespace Casp.Backend;

/// <summary>How a row of attention heads is laid out: all queries, then the keys, then the values.</summary>
internal sealed record HeadShape(int Queries, int KeyValues, int Size)
{
    public const int NoWindow = int.MaxValue;

    /// <summary>Query heads that share one key and value.</summary>
    public int Sharing => Queries / KeyValues;

    public int QueryWidth => Queries * Size;

    public int KeyWidth => KeyValues * Size;

    public int Width => QueryWidth + (2 * KeyWidth);

    /// <summary>Multiplies the scores.</summary>
    public float Scale { get => field == 0 ? 1 / MathF.Sqrt(Size) : field; init; }

    /// <summary>How many tokens a token sees, itself included.</summary>
    public int Window { get; init; } = NoWindow;

    public int KeyColumn(int head) => QueryWidth + (head * Size);

    public int ValueColumn(int head) => KeyColumn(head) + KeyWidth;
}

/// <summary>RoPE for one layer, and the RMSNorms that come before it. All tensors are fp32.</summary>
/// <param name="Shape">The heads to rotate.</param>
/// <param name="Cos">[rows, pairs], for the first 2 · pairs dimensions of each head. Null rotates nothing.</param>
/// <param name="Sin">As <paramref name="Cos"/>.</param>
/// <param name="Norms">The query norm's weight and then the key norm's, or null.</param>
/// <param name="Epsilon">For the norms.</param>
internal sealed record Rotation(HeadShape Shape, Tensor? Cos, Tensor? Sin, Tensor? Norms, float Epsilon)
{
    /// <summary>Is added to the norms' weights.</summary>
    public float Offset { get; init; }

    /// <summary>Whether one norm covers all the queries and one all the keys, rather than each head.</summary>
    public bool NormsAcrossHeads { get; init; }

    /// <summary>Whether each value head is normalised too, without a weight.</summary>
    public bool NormsValues { get; init; }
}

/// <summary>The function of a gate.</summary>
internal enum Activation
{
    Silu,

    /// <summary>In its tanh form.</summary>
    Gelu,

    Sigmoid,
}

/// <summary>
/// Consecutive rows that attend causally to each other and to all rows of their <paramref name="Parent"/> and its
/// ancestors: so sequences share one copy of a common prefix. A root's descendants follow it directly.
/// </summary>
internal sealed record Segment(int Start, int Length, Segment? Parent)
{
    /// <summary>How many rows its ancestors have, which is also its first token's position.</summary>
    public int Prefix { get; } = Parent is null ? 0 : Parent.Prefix + Parent.Length;

    /// <summary>Each root with its descendants. They share rows, so a backward pass gives them to one task.</summary>
    public static List<List<Segment>> Trees(IReadOnlyList<Segment> segments)
    {
        List<List<Segment>> trees = [];
        foreach (Segment segment in segments)
        {
            if (segment.Parent is null)
            {
                trees.Add([]);
            }

            trees[^1].Add(segment);
        }

        return trees;
    }
}

/// <summary>How to draw a token. The statistics are those after temperature and before any truncation.</summary>
/// <param name="Temperature">Divides the logits; above 0.</param>
/// <param name="TopP">Keeps the likeliest tokens until their mass reaches this; ties all stay. 1 keeps all.</param>
/// <param name="TopK">Keeps this many tokens, before top-p; ties all stay. 0 keeps all.</param>
/// <param name="Candidates">How many of the likeliest tokens to report.</param>
/// <param name="Draws">The K of <see cref="TokenScore.Distinct"/>; 0 skips it.</param>
internal sealed record DrawRule(float Temperature, double TopP = 1, int TopK = 0, int Candidates = 0, int Draws = 0);

/// <summary>The tokens of a decoding step. Its tensors belong to the caller's dispose scope.</summary>
/// <param name="Ids">On the device, for the next step; null if the kernels have no lookahead.</param>
/// <param name="Read">Waits for the device, and gives the tokens with their statistics.</param>
internal sealed record Drawn(Tensor? Ids, Func<TokenScore[]> Read);

/// <summary>A draw without replacement from one row of logits.</summary>
/// <param name="Row">The row.</param>
/// <param name="Taken">The tokens that were drawn from it before. At least one other token must be left.</param>
/// <param name="Uniform">A random number in [0, 1).</param>
internal readonly record struct BranchDraw(int Row, IReadOnlyList<int> Taken, double Uniform);

/// <summary>What a <see cref="BranchDraw"/> gives. Its two probabilities are those after top-k and top-p.</summary>
/// <param name="Score">The token, with its statistics.</param>
/// <param name="LogProb">The log-probability that an ordinary draw gives this token.</param>
/// <param name="LogRest">The same for all the tokens that are still left; −∞ if there are none.</param>
internal readonly record struct Branch(TokenScore Score, double LogProb, double LogRest);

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
