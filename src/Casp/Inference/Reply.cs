using System.Security.Cryptography;
using System.Text;
using System.Threading.Channels;
using Casp.Chat;
using Casp.Problems;
using Casp.Problems.Calls;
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
    private readonly Channel<AIContent> _pieces = Channel.CreateUnbounded<AIContent>();
    private readonly StringBuilder _said = new();
    private Generation? _generation;
    private ReplyText? _text;
    private Policy? _policy;

    /// <summary>The text as it is written, and then any tool calls.</summary>
    public ChannelReader<AIContent> Pieces => _pieces.Reader;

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

        var problem = new Problem("", request.Messages, "") { Location = "The conversation", Tools = request.Tools };
        Prompted prompt = request.Earlier?.Continue(policy, request, problem)
            ?? policy.Prompt([problem], log, runsTools: request.HasTools)[0];
        _policy = policy;
        bool mayCall = request.Tools.Count > 0;
        IReadOnlyList<string> stops = mayCall ? [.. request.Stops, policy.Format.Calls.ResultTag] : request.Stops;

        // A caller who has begun the assistant's turn gets only what follows that beginning.
        bool begun = Message.Prefill(request.Messages) is not null;
        _text = new ReplyText(policy, prompt, settings.Rollout.Stop, stops)
        {
            Reader = mayCall ? new TurnReader(request.Tools) : null,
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
            _said.Append(piece);
            _pieces.Writer.TryWrite(new TextContent(piece));
        }

        if (ended)
        {
            // Mistral's templates take only ids of nine letters and digits.
            List<AIContent> calls =
                [.. _text.Calls.Select(call => ChatMessages.ToChat(call, RandomNumberGenerator.GetHexString(9, true)))];
            if (calls.Count > 0 && _policy!.Format.TurnEnds.Contains(ids[^1]))
            {
                List<AIContent> turn = [new TextContent(_said.ToString()), .. calls];
                SampledTurn.Attach(turn, _policy.Folder, request, [.. _generation.Ids]);
            }

            calls.ForEach(call => _pieces.Writer.TryWrite(call));
            ChatFinishReason whole = _text.Calls.Count > 0 ? ChatFinishReason.ToolCalls : ChatFinishReason.Stop;
            FinishReason = stopped ? whole : ChatFinishReason.Length;
            _pieces.Writer.TryComplete();
        }

        return ended;
    }

    public void Fail(Exception cause) => _pieces.Writer.TryComplete(cause);
}
