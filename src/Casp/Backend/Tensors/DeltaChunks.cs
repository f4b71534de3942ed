using static TorchSharp.torch;

namespace Casp.Backend.Tensors;

/// <summary>
/// The gated delta rule for whole chunks of tokens, as in Yang, Kautz and Hatamizadeh's "Gated Delta Networks". A chunk
/// turns a state S into S · <see cref="Kept"/> + <see cref="Written"/>. Neither depends on S, so all chunks are
/// prepared at once. The caller's dispose scope frees what it makes.
/// </summary>
internal sealed class DeltaChunks
{
    private readonly Tensor _queries;
    private readonly Tensor _attention;

    /// <summary>A chunk's updates are these values, less the product of these keys and the state.</summary>
    private readonly Tensor _values, _keys;

    /// <summary>Takes queries, keys, values, β and ln g, each [chunks · heads, tokens, its size].</summary>
    public DeltaChunks(Tensor[] chunks)
    {
        (Tensor q, Tensor k, Tensor v, Tensor beta) = (chunks[0], chunks[1], chunks[2], chunks[3]);
        Tensor logDecay = chunks[4].cumsum(1);
        (Tensor decay, Tensor last) = (logDecay.exp(), logDecay.narrow(1, -1, 1));

        // How much of what token j wrote is left at token i.
        Tensor left = logDecay.Minus(logDecay.mT).tril().exp().tril();
        Tensor[] solved = linalg.solve_triangular(
                beta.mul(k.bmm(k.mT)).mul(left).tril(-1),
                beta.mul(cat([v, decay.mul(k)], dim: 2)),
                upper: false,
                unitriangular: true)
            .split([v.size(2), k.size(2)], dim: 2);
        (_values, _keys) = (solved[0], solved[1]);
        (_queries, _attention) = (decay.mul(q), q.bmm(k.mT).mul(left));

        Tensor keysAtEnd = k.mul(last.Minus(logDecay).exp());
        Kept = eye(k.size(2), k.size(2), k.dtype, k.device).mul(last.exp()).Minus(_keys.mT.bmm(keysAtEnd));
        Written = _values.mT.bmm(keysAtEnd);
    }

    /// <summary>[chunks · heads, key size, key size].</summary>
    public Tensor Kept { get; }

    /// <summary>[chunks · heads, value size, key size], as a state is.</summary>
    public Tensor Written { get; }

    /// <summary>[chunks · heads, tokens, value size], given the state at each chunk's start.</summary>
    public Tensor Outputs(Tensor starts) =>
        _queries.bmm(starts.mT).Plus(_attention.bmm(_values.Minus(_keys.bmm(starts.mT))));
}
