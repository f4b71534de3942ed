using System.Runtime.CompilerServices;
using static TorchSharp.torch;

namespace Casp.Backend.Cpu;

/// <summary>
/// A causal depthwise convolution. A task takes some channels of every row, so that the responses of a prompt can add
/// to its gradient without two threads writing to one place.
/// </summary>
internal sealed unsafe class Convolutions<TV, T>(Tensor tensor, Convolution convolution, Recurrence past)
    where TV : unmanaged, ILanes<TV>
    where T : unmanaged
{
    /// <summary>The channels of a task.</summary>
    private const int Block = 256;

    private readonly Matrix<T> _input = new(tensor);
    private readonly int _rows = (int)tensor.size(0);
    private readonly int _taps = convolution.Taps;
    private readonly int _channels = convolution.Channels;
    private readonly int[] _previous = past.PreviousRows();
    private readonly float* _weight = convolution.Weight.Address<float>();
    private readonly float* _bias = convolution.Bias is null ? null : convolution.Bias.Address<float>();
    private readonly Matrix<float> _states = past.States is null ? default : new(past.States);

    public void Forward(Matrix<T> output) => EachBlock((first, count) =>
    {
        Matrix<float> taps = Taps(first, count);
        for (int row = 0; row < _rows; row++)
        {
            for (int i = 0; i < count; i += TV.Count)
            {
                int left = count - i;
                TV sum = past.Decodes ? Step(taps, row, first, i, left) : Sum(taps, row, first, i, left);
                TV result = convolution.Silu ? sum * Gates<TV, T>.Sigmoid(sum) : sum;
                Simd<TV>.Store(result, output[row] + first + i, left);
            }
        }

        foreach ((int i, Segment segment) in past.Stored.Index())
        {
            Remember(segment, _states[past.Slots!.Values[i]] + first, first, count);
        }
    });

    public void Backward(Matrix<T> gradient, Tensor? dWeight, Tensor? dBias)
    {
        float* weightSums = dWeight is null ? null : dWeight.Address<float>();
        float* biasSums = dBias is null ? null : dBias.Address<float>();
        EachBlock((first, count) =>
        {
            Matrix<float> taps = Taps(first, count);
            Matrix<float> dTaps = new(Memory.Scratch((_taps + 1 + _rows) * Block, slot: 1), Block);
            Matrix<float> dInput = dTaps.From(_taps + 1, 0);
            Memory.Clear(dTaps.Data, (_taps + 1 + _rows) * Block);

            // Later rows come first, so that a row's sum is complete once it has had its own turn.
            for (int row = _rows - 1; row >= 0; row--)
            {
                for (int i = 0; i < count; i += TV.Count)
                {
                    TV d = Simd<TV>.Load(gradient[row] + first + i, count - i);
                    d = convolution.Silu ? d * SiluSlope(Sum(taps, row, first, i, count - i)) : d;
                    TV.Store(TV.Load(dTaps[_taps] + i) + d, dTaps[_taps] + i);
                    for (int tap = _taps - 1, source = row; tap >= 0 && source >= 0; tap--, source = _previous[source])
                    {
                        TV x = Simd<TV>.Load(_input[source] + first + i, count - i);
                        float* dx = dInput[source] + i;
                        TV.Store(TV.MultiplyAdd(d, x, TV.Load(dTaps[tap] + i)), dTaps[tap] + i);
                        TV.Store(TV.MultiplyAdd(d, TV.Load(taps[tap] + i), TV.Load(dx)), dx);
                    }
                }

                Simd<TV>.Copy(dInput[row], gradient[row] + first, count);
            }

            for (int i = 0; weightSums != null && i < count * _taps; i++)
            {
                weightSums[(first * _taps) + i] += dTaps[i % _taps][i / _taps];
            }

            Simd<TV>.Add(biasSums + first, dTaps[_taps], biasSums + first, biasSums == null ? 0 : count);
        });
    }

    private static TV SiluSlope(TV x)
    {
        TV sigmoid = Gates<TV, T>.Sigmoid(x);
        return sigmoid * TV.MultiplyAdd(x, TV.Of(1) - sigmoid, TV.Of(1));
    }

    private void EachBlock(Action<int, int> work) => Threads.For(
        (_channels + Block - 1) / Block,
        (long)_rows * Block * _taps,
        block => work(block * Block, Math.Min(Block, _channels - (block * Block))));

    /// <summary>A block's weights with a row for each tap, and the bias in one more.</summary>
    private Matrix<float> Taps(int first, int count)
    {
        Matrix<float> taps = new(Memory.Scratch((_taps + 1) * Block), Block);
        Memory.Clear(taps.Data, (_taps + 1) * Block);
        for (int channel = 0; channel < count; channel++)
        {
            for (int tap = 0; tap < _taps; tap++)
            {
                taps[tap][channel] = _weight[((first + channel) * _taps) + tap];
            }
        }

        Simd<TV>.Copy(_bias + first, taps[_taps], _bias == null ? 0 : count);
        return taps;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private TV Sum(Matrix<float> taps, int row, int first, int i, int left)
    {
        TV sum = TV.Load(taps[_taps] + i);
        for (int tap = _taps - 1; tap >= 0 && row >= 0; tap--, row = _previous[row])
        {
            sum = TV.MultiplyAdd(Simd<TV>.Load(_input[row] + first + i, left), TV.Load(taps[tap] + i), sum);
        }

        return sum;
    }

    /// <summary>The same sum from a stored state, which then moves on by one token.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private TV Step(Matrix<float> taps, int row, int first, int i, int left)
    {
        TV newer = Simd<TV>.Load(_input[row] + first + i, left);
        TV sum = TV.MultiplyAdd(newer, TV.Load(taps[_taps - 1] + i), TV.Load(taps[_taps] + i));
        for (int tap = _taps - 2; tap >= 0; tap--)
        {
            float* place = _states[past.Slots!.Values[row]] + (tap * _channels) + first + i;
            TV older = Simd<TV>.Load(place, left);
            sum = TV.MultiplyAdd(older, TV.Load(taps[tap] + i), sum);
            Simd<TV>.Store(newer, place, left);
            newer = older;
        }

        return sum;
    }

    private void Remember(Segment segment, float* state, int first, int count)
    {
        for (int tap = _taps - 2, row = segment.Start + segment.Length - 1; tap >= 0; tap--)
        {
            if (row < 0)
            {
                Memory.Clear(state + (tap * _channels), count);
                continue;
            }

            Simd<TV>.Copy(_input[row] + first, state + (tap * _channels), count);
            row = _previous[row];
        }
    }
}
