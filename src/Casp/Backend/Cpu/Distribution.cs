using System.Numerics;
using System.Runtime.CompilerServices;
using Casp.Objectives;

namespace Casp.Backend.Cpu;

/// <summary>
/// The softmax of one row of logits. It is stored in the thread's scratch space, so it is valid only until the thread
/// makes another.
/// </summary>
internal readonly unsafe struct Distribution<TV>
    where TV : unmanaged, ILanes<TV>
{
    /// <summary>Sums are fp32 within a chunk and double across chunks, or a long tail would be rounded away.</summary>
    public const int Chunk = 256;

    /// <summary>
    /// The logit that pads the last SIMD register. Its probability is 0, and unlike −∞ it does not give NaN when
    /// multiplied by 0.
    /// </summary>
    private const float Absent = -1e30f;

    private readonly float* _logits;
    private readonly float* _weights;
    private readonly int _count;
    private readonly int _padded;
    private readonly double _total;
    private readonly double _entropy;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Distribution(float* logits, int count)
    {
        _count = count;
        _padded = Memory.Pad(count);
        _logits = logits;
        _weights = logits + _padded;
        TV max = TV.Of(Simd<TV>.Max(logits, _padded));
        double weighted = 0;
        for (int start = 0; start < _padded; start += Chunk)
        {
            TV sum = default;
            TV dot = default;
            for (int i = start, end = Math.Min(_padded, start + Chunk); i < end; i += TV.Count)
            {
                TV shifted = TV.Load(logits + i) - max;
                TV weight = Simd<TV>.Exp(shifted);
                TV.Store(shifted, logits + i);
                TV.Store(weight, _weights + i);
                sum += weight;
                dot = TV.MultiplyAdd(weight, shifted, dot);
            }

            _total += TV.Sum(sum);
            weighted += TV.Sum(dot);
        }

        _entropy = Math.Log(_total) - (weighted / _total);
    }

    public static Distribution<TV> Of<T>(T* logits, int count, float temperature)
        where T : unmanaged
    {
        float* scaled = Memory.Scratch(2 * Memory.Pad(count));
        Simd<TV>.Copy(logits, scaled, count, 1 / temperature);
        new Span<float>(scaled + count, Memory.Pad(count) - count).Fill(Absent);
        return new Distribution<TV>(scaled, count);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public TokenScore Score(int token, int candidates, int draws = 0)
    {
        TV logit = TV.Of(_logits[token]);
        TV above = default;
        for (int i = 0; i < _padded; i += TV.Count)
        {
            above += TV.IfGreater(TV.Load(_logits + i), logit, TV.Of(1), default);
        }

        var score = new TokenScore(token, LogProb(token), _entropy, 1 + (int)TV.Sum(above), Top(candidates));
        return draws == 0 ? score : score with { Distinct = Distinct(draws) };
    }

    /// <summary>A token for each uniform number.</summary>
    public TokenScore[] Draw(DrawRule rule, double[] uniforms)
    {
        var scores = new TokenScore[uniforms.Length];
        if (!double.IsFinite(_total))
        {
            Array.Fill(scores, Score(0, rule.Candidates));
            return scores;
        }

        float floor = Truncations<TV>.Floor(_weights, _padded, _total, rule);
        double mass = floor == 0 ? _total : Mass(floor);
        for (int i = 0; i < scores.Length; i++)
        {
            int token = Find(uniforms[i] * mass, floor), same = Array.FindIndex(scores, 0, i, s => s.Token == token);
            scores[i] = same >= 0 ? scores[same] : Score(token, rule.Candidates, rule.Draws);
        }

        return scores;
    }

    /// <summary>It clears the weights of the tokens that are taken, so it is the last use of this row.</summary>
    public Branch DrawBranch(DrawRule rule, BranchDraw draw)
    {
        if (!double.IsFinite(_total))
        {
            return new Branch(Score(0, rule.Candidates), double.NaN, double.NaN);
        }

        float floor = Truncations<TV>.Floor(_weights, _padded, _total, rule);
        double whole = floor == 0 ? _total : Mass(floor);
        double distinct = Distinct(rule.Draws);
        foreach (int taken in draw.Taken)
        {
            _weights[taken] = 0;
        }

        int token = Find(draw.Uniform * (draw.Taken.Count == 0 ? whole : Mass(floor)), floor);

        // The rest is summed anew. Subtracting from the whole would lose it when one token has nearly everything.
        _weights[token] = 0;
        TokenScore score = Score(token, rule.Candidates) with { Distinct = distinct };
        return new Branch(score, _logits[token] - Math.Log(whole), Math.Log(Mass(floor) / whole));
    }

    private double Mass(float floor) => Truncations<TV>.Above(_weights, _padded, floor).Mass;

    private double LogProb(int token) => _logits[token] - Math.Log(_total);

    /// <summary>The token at which the running sum of the weights above the floor passes the target.</summary>
    private int Find(double target, float floor)
    {
        int chunk = 0;
        double before = 0;
        double sum = 0;
        for (int start = 0; start < _padded && sum <= target; start += Chunk)
        {
            double mass = Truncations<TV>.Above(_weights + start, Math.Min(Chunk, _padded - start), floor).Mass;
            (chunk, before) = mass > 0 ? (start, sum) : (chunk, before);
            sum += mass;
        }

        int token = chunk;
        for (int i = chunk; i < Math.Min(_count, chunk + Chunk) && before <= target; i++)
        {
            if (_weights[i] > floor)
            {
                token = i;
                before += _weights[i];
            }
        }

        return token;
    }

    /// <summary>The likeliest tokens, by insertion into a short list. Of equals, the lower id comes first.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Candidate[] Top(int count)
    {
        count = Math.Min(count, _count);
        if (count == 0)
        {
            return [];
        }

        var top = new Candidate[count];
        Array.Fill(top, new Candidate(0, double.NegativeInfinity));
        float least = float.NegativeInfinity;
        for (int start = 0; start < _padded; start += TV.Count)
        {
            if (!TV.AnyGreater(TV.Load(_logits + start), TV.Of(least)))
            {
                continue;
            }

            for (int token = start; token < Math.Min(_count, start + TV.Count); token++)
            {
                if (_logits[token] > least)
                {
                    int place = count - 1;
                    for (; place > 0 && top[place - 1].LogProb < _logits[token]; place--)
                    {
                        top[place] = top[place - 1];
                    }

                    top[place] = new Candidate(token, _logits[token]);
                    least = (float)top[^1].LogProb;
                }
            }
        }

        for (int i = 0; i < count; i++)
        {
            top[i] = top[i] with { LogProb = LogProb(top[i].Token) };
        }

        return top;
    }

    /// <summary>
    /// The expected number of distinct tokens in K draws, Σ 1 − (1 − p)ᴷ. Each term is built up by doubling and adding
    /// draws, because the direct formula loses precision when p is tiny.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Distinct(int draws)
    {
        if (draws == 0)
        {
            return 0;
        }

        TV scale = TV.Of((float)(1 / _total));
        double distinct = 0;
        for (int start = 0; start < _padded; start += Chunk)
        {
            TV sum = default;
            for (int i = start, end = Math.Min(_padded, start + Chunk); i < end; i += TV.Count)
            {
                TV p = TV.Load(_weights + i) * scale;
                TV seen = p;
                for (int bit = BitOperations.Log2((uint)draws) - 1; bit >= 0; bit--)
                {
                    seen *= TV.Of(2) - seen;
                    seen = ((draws >> bit) & 1) == 0 ? seen : TV.MultiplyAdd(p, TV.Of(1) - seen, seen);
                }

                sum += seen;
            }

            distinct += TV.Sum(sum);
        }

        return distinct;
    }
}
