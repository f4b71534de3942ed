using static TorchSharp.torch;

namespace Casp.Backend.Tensors;

/// <summary>The convolution and the delta rule, in fp32. The caller's dispose scope frees what they make.</summary>
internal static class TensorRecurrences
{
    private const int Chunk = 64;

    public static Tensor Convolve(Tensor input, Convolution convolution, Recurrence past)
    {
        Tensor x = input.to_type(ScalarType.Float32);
        (long rows, int taps, Device device) = (x.size(0), convolution.Taps, x.device);
        Tensor? slots = past.Slots?.On(device);

        // Each row's inputs, [rows, taps, channels], with its own last.
        Tensor windows;
        if (past.Decodes)
        {
            windows = cat([past.States!.index_select(0, slots!).view(rows, taps - 1, -1), x.unsqueeze(1)], dim: 1);
            past.States.index_copy_(0, slots!, windows.narrow(1, 1, taps - 1).flatten(1));
        }
        else
        {
            int[] previous = past.PreviousRows();
            var sources = new int[rows * taps];
            for (int i = sources.Length - 1; i >= 0; i--)
            {
                sources[i] = i % taps == taps - 1 ? i / taps : sources[i + 1] < 0 ? -1 : previous[sources[i + 1]];
            }

            // A row of zeros comes first, and stands for what is before a sequence's start.
            Tensor padded = cat([zeros([1, x.size(1)], ScalarType.Float32, device), x]);
            windows = padded.index_select(0, sources.Select(row => row + 1).ToTensor(device)).view(rows, taps, -1);
            Tensor Ends() => past.Stored.Select(segment => segment.Start + segment.Length - 1).ToTensor(device);
            past.States?.index_copy_(0, slots!, windows.index_select(0, Ends()).narrow(1, 1, taps - 1).flatten(1));
        }

        Tensor sum = windows.mul(convolution.Weight.squeeze(1).t()).sum(1);
        sum = convolution.Bias is null ? sum : sum.Plus(convolution.Bias);
        return convolution.Silu ? nn.functional.silu(sum) : sum;
    }

    public static Tensor Delta(Tensor heads, Tensor gates, DeltaShape shape, Recurrence past)
    {
        long rows = heads.size(0);
        Tensor[] parts = heads.to_type(ScalarType.Float32).split([shape.KeyWidth, shape.KeyWidth, shape.ValueWidth], 1);
        Tensor Unit(Tensor part)
        {
            Tensor x = part.reshape(rows, shape.KeyHeads, shape.KeySize);
            return x.mul(x.mul(x).sum(2, keepdim: true).Plus(DeltaShape.Epsilon).rsqrt())
                .repeat_interleave(shape.Sharing, dim: 1);
        }

        // Each of these is [rows, value heads, its size].
        Tensor[] tokens =
        [
            Unit(parts[0]).Times(1 / Math.Sqrt(shape.KeySize)), Unit(parts[1]),
            parts[2].reshape(rows, shape.ValueHeads, -1), .. gates.unsqueeze(2).chunk(2, dim: 1),
        ];
        Tensor? stored = past.States?.view(-1, shape.ValueHeads, shape.ValueSize, shape.PaddedKeySize)
            .narrow(3, 0, shape.KeySize);
        if (past.Decodes)
        {
            Tensor slots = past.Slots!.On(heads.device);
            Tensor states = stored!.index_select(0, slots);
            Tensor output = Step([.. tokens.Select(each => each.flatten(0, 1).unsqueeze(1))], states.flatten(0, 1));
            stored.index_copy_(0, slots, states);
            return output.view(rows, -1);
        }

        // A row of zeros comes first. It pads a chunk, since a token with β = 0 and g = 1 leaves the state alone.
        var plan = new ChunkPlan(past.Segments, Chunk);
        Tensor sources = plan.Sources.Select(row => row + 1).ToTensor(heads.device);
        Tensor ByChunk(Tensor each) => cat([zeros_like(each.narrow(0, 0, 1)), each]).index_select(0, sources)
            .unflatten(0, -1, plan.Size).transpose(1, 2).flatten(0, 1);

        var chunks = new DeltaChunks([.. tokens.Select(ByChunk)]);
        (Tensor starts, Tensor ends) = Carry(chunks, plan, shape);
        Tensor Places() => past.Slots!.Rows!.Values.Select(index => plan.Places[index] + 1).ToTensor(heads.device);
        stored?.index_copy_(0, past.Slots!.On(heads.device), ends.index_select(0, Places()));
        return chunks.Outputs(starts).unflatten(0, -1, shape.ValueHeads).transpose(1, 2).flatten(0, 1)
            .index_select(0, plan.Targets.ToTensor(heads.device)).flatten(1);
    }

    /// <summary>One token for each state, which it changes in place. Each part is [states, 1, its size].</summary>
    private static Tensor Step(Tensor[] token, Tensor states)
    {
        (Tensor q, Tensor k, Tensor v, Tensor beta) = (token[0], token[1], token[2], token[3]);
        states.mul_(token[4].exp());
        states.AddInPlace(beta.mul(v.Minus(k.bmm(states.mT))).mT.mul(k));
        return q.bmm(states.mT);
    }

    /// <summary>
    /// Takes the states through the chunks, which is all that must be done in order, with one product a round. Gives
    /// the state at each chunk's start, and each segment's last, in the plan's order and after one of zeros.
    /// </summary>
    private static (Tensor Starts, Tensor Ends) Carry(DeltaChunks chunks, ChunkPlan plan, DeltaShape shape)
    {
        (long heads, Device device) = (shape.ValueHeads, chunks.Kept.device);
        long[] sizes = [.. plan.Rounds.Select(round => heads * round.Segments)];
        (Tensor[] kept, Tensor[] written) = (chunks.Kept.split(sizes), chunks.Written.split(sizes));
        Tensor ends = zeros([1, heads, shape.ValueSize, shape.KeySize], ScalarType.Float32, device);
        Tensor state = ends;
        List<Tensor> starts = [], ended = [];
        foreach ((int i, ChunkPlan.Round round) in plan.Rounds.Index())
        {
            if (round.Parents is not null)
            {
                state = ends.index_select(0, round.Parents.Select(place => place + 1).ToTensor(device)).flatten(0, 1);
            }

            starts.Add(state);
            state = written[i].Plus(state.bmm(kept[i]));
            long goOn = plan.Rounds.ElementAtOrDefault(i + 1) is { Parents: null } ? sizes[i + 1] : 0;
            if (goOn < sizes[i])
            {
                Tensor[] parts = state.split([goOn, sizes[i] - goOn]);
                state = parts[0];
                ended.Insert(0, parts[1].unflatten(0, -1, heads));
            }

            if (goOn == 0)
            {
                (ends, ended) = (cat([ends, .. ended]), []);
            }
        }

        return (cat(starts), ends);
    }
}
