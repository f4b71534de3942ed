using Casp.Backend;
using static TorchSharp.torch;

namespace Casp.Models;

/// <summary>Tokens packed into rows, with no padding, for one pass through the decoder.</summary>
internal sealed class TokenBatch
{
    public List<int> Ids { get; } = [];

    /// <summary>Stands for <see cref="Ids"/> in a decoding step whose inputs the host has not read yet.</summary>
    public Tensor? DeviceIds { get; set; }

    public List<int> Positions { get; } = [];

    public List<Segment> Segments { get; } = [];

    /// <summary>The rows whose final hidden states are wanted. A row may be there more than once.</summary>
    public List<int> Outputs { get; } = [];

    /// <summary>Null unless the sampler runs the pass. A decoding step has no <see cref="Segments"/>.</summary>
    public CachePlaces? Cache { get; set; }

    /// <summary>Set if the pass fills or uses an <see cref="ActivationCache"/>.</summary>
    public ICachedPass? Activations { get; set; }
}
