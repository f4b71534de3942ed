using Casp.Problems.Calls;
using Casp.Sampling;
using Casp.Text;

namespace Casp.Inference;

/// <summary>
/// Turns a growing response into pieces of text that add up to what an evaluation reads from the same tokens. It holds
/// back whatever a later token could change: half a character, the start of a stop string, and white space.
/// With a <see cref="Reader"/>, it also holds back what may be a tool call, and takes the calls out at the end.
/// </summary>
/// <param name="policy">Has the tokenizer and the stop tokens.</param>
/// <param name="prompt">What the response answers.</param>
/// <param name="trainedStops">The recipe's stop strings, which stay in the text if they close a tag or a brace.</param>
/// <param name="ownStops">The caller's, which never stay.</param>
internal sealed class ReplyText(
    Policy policy, Prompted prompt, IReadOnlyList<string> trainedStops, IReadOnlyList<string> ownStops)
{
    private readonly string[] _stops = [.. trainedStops, .. ownStops];
    private readonly StopMatcher _matcher = new(policy.Format.Tokenizer, [.. trainedStops, .. ownStops]);

    /// <summary>How many of the text's characters the caller has.</summary>
    public int Given { get; set; }

    /// <summary>Null if the model has no tools, so that all it writes is text.</summary>
    public TurnReader? Reader { get; init; }

    /// <summary>The calls that the response makes, once it has ended.</summary>
    public IReadOnlyList<ToolCall> Calls { get; private set; } = [];

    /// <summary>Whether the last token is a stop token, or completes a stop string.</summary>
    public bool Stops(int[] ids) => EndsTurn(ids) || _matcher.IsIn(ids.TakeLast(_matcher.Reach));

    /// <summary>The new text that is certain, which may be none. Once the response has ended, that is all.</summary>
    public string Next(int[] ids, bool ended)
    {
        if (!ended && MayBeginStop(ids))
        {
            return "";
        }

        string text = policy.Text(prompt, EndsTurn(ids) ? ids[..^1] : ids, _matcher, marked: Reader is not null);
        if (!ended)
        {
            text = text.TrimEnd('\uFFFD');
        }
        else if (ownStops.FirstOrDefault(stop => text.EndsWith(stop, StringComparison.Ordinal)) is string kept)
        {
            text = text[..^kept.Length];
        }

        if (Reader is not null)
        {
            (text, Calls) = ended ? Reader.Read(text) : new TurnRead(TurnReader.BeforeCalls(text), []);
            text = _matcher.WithoutSpecial(text, ids);
        }

        text = ended && Calls.Count == 0 ? text : text.TrimEnd();
        string piece = text[Math.Min(Given, text.Length)..];
        Given += piece.Length;
        return piece;
    }

    private bool EndsTurn(int[] ids) => policy.Format.StopIds.Contains(ids[^1]);

    private bool MayBeginStop(int[] ids)
    {
        string tail = policy.Format.Tokenizer.Decode(ids.TakeLast(_matcher.Reach), keepSpecial: true).TrimEnd('\uFFFD');
        return _stops.Any(stop => Enumerable.Range(1, stop.Length)
            .Any(length => tail.AsSpan().EndsWith(stop.AsSpan(0, length), StringComparison.Ordinal)));
    }
}
