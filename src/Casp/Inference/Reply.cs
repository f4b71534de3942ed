using System.Threading.Channels;
using Casp.Problems;
using Casp.Recipes;
using Casp.Sampling;
using Microsoft.Extensions.AI;

namespace Casp.Inference;

/// <summary>
/// A reply on its way from the <see cref="ModelServer"/>'s thread, which calls the methods, to a caller, who reads
/// <see cref="Pieces"/>.
/// </summary>
internal sealed class Reply(ChatRequest request, Settings settings, CancellationToken cancel)
{
    private readonly Channel<string> _pieces = Channel.CreateUnbounded<string>();
    private Generation? _generation;
    private ReplyText? _text;

    public ChannelReader<string> Pieces => _pieces.Reader;

    public bool IsCancelled => cancel.IsCancellationRequested;

    /// <summary>This and <see cref="Usage"/> are known once the last piece has been read.</summary>
    public ChatFinishReason FinishReason { get; private set; }

    public UsageDetails Usage => new()
    {
        InputTokenCount = _generation!.Prompt.Length,
        CachedInputTokenCount = _generation.Cached,
        OutputTokenCount = _generation.Drawn.Length,
        TotalTokenCount = _generation.Ids.Count,
    };

    /// <summary>Renders the prompt, if that has not been done.</summary>
    public Generation Prepare(Policy policy, Action<Notice> log)
    {
        if (_generation is not null)
        {
            return _generation;
        }

        var problem = new Problem("", request.Messages, "") { Location = "The conversation" };
        Prompted prompt = policy.Prompt([problem], log)[0];

        // A caller who has begun the assistant's turn gets only what follows that beginning.
        bool begun = Message.Prefill(request.Messages) is not null;
        _text = new ReplyText(policy, prompt, settings.Rollout.Stop, request.Stops)
        {
            Given = begun ? Math.Max(0, prompt.Opening.Length - settings.Prompt.Prefill.Length) : 0,
        };
        int room = policy.Room(prompt, request.Sampling.MaxTokens);
        return _generation = new Generation(prompt.Ids, room, Sampler.RuleOf(request.Sampling), request.Seed);
    }

    /// <summary>Passes on the text of the latest token, and says whether the reply has ended.</summary>
    public bool Advance()
    {
        int[] ids = _generation!.Drawn;
        bool stopped = _text!.Stops(ids);
        bool ended = stopped || _generation.IsAtLimit;
        if (_text.Next(ids, ended) is { Length: > 0 } piece)
        {
            _pieces.Writer.TryWrite(piece);
        }

        if (ended)
        {
            FinishReason = stopped ? ChatFinishReason.Stop : ChatFinishReason.Length;
            _pieces.Writer.TryComplete();
        }

        return ended;
    }

    public void Fail(Exception cause) => _pieces.Writer.TryComplete(cause);
}
