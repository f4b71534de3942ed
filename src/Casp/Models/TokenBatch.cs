using Casp.Backend;
using static TorchSharp.torch;

namespace Casp.Models;

/// <summary>Tokens packed into rows, with no padding, for one pass through the decoder.</summary>
internal sealed class TokenBatch
{
    public List<int> Ids { get; } = [];

    /// <summary>Stands for <see cref="Ids"/> in a decoding step whose inputs the host has not read yet.</summary>
    public Tensor? DeviceIds { get; init; }

    public List<int> Positions { get; } = [];

    public List<Segment> Segments { get; } = [];

    /// <summary>The rows whose final hidden states are wanted.</summary>
    public List<int> Outputs { get; } = [];

    /// <summary>Null unless the sampler runs the pass. A decoding step has no <see cref="Segments"/>.</summary>
    public CachePlaces? Cache { get; set; }

    /// <summary>
    /// Adds all of a prompt but its last token, which each response starts with: so every row of a response predicts
    /// one of its tokens. Returns null for a prompt of one token.
    /// </summary>
    public Segment? AddPrompt(int[] prompt) => prompt.Length > 1 ? Add(prompt[..^1], null) : null;

    /// <summary>
    /// Adds the rows that predict a response, directly after its prompt or that prompt's other responses. With
    /// <paramref name="predicted"/>, only the rows of the tokens that it marks are outputs.
    /// </summary>
    public void AddResponse(Segment? shared, int[] prompt, int[] response, bool[]? predicted = null)
    {
        Segment segment = Add([prompt[^1], .. response[..^1]], shared);
        Outputs.AddRange(Enumerable.Range(segment.Start, segment.Length).Where((_, i) => predicted?[i] ?? true));
    }

    private Segment Add(int[] ids, Segment? parent)
    {
        var segment = new Segment(Ids.Count, ids.Length, parent);
        Segments.Add(segment);
        Ids.AddRange(ids);
        Positions.AddRange(Enumerable.Range(segment.Prefix, ids.Length));
        return segment;
    }
}
