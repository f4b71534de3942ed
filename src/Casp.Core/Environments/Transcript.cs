using System.Text.Json;
using System.Text.Json.Serialization;
using Casp.Problems;
using Casp.Problems.Calls;

namespace Casp.Environments;

/// <summary>Why an episode ended.</summary>
[JsonConverter(typeof(EndingNames))]
internal enum Ending
{
    /// <summary>The model wrote a turn that got no answer, as a final reply does.</summary>
    Replied,

    /// <summary>The environment said so.</summary>
    Done,

    /// <summary>It reached <c>tools.max_rounds</c>.</summary>
    Rounds,

    /// <summary>It reached <c>rollout.max_tokens</c>.</summary>
    Tokens,
    Crashed,
}

internal sealed class EndingNames() : JsonStringEnumConverter<Ending>(JsonNamingPolicy.SnakeCaseLower);

/// <summary>All that happened in an episode with tools or an environment.</summary>
/// <param name="Turns">What followed the prompt: the model's turns, and the answers to them.</param>
/// <param name="Ending">Why it ended.</param>
/// <param name="FailedCalls">How many of the results are errors.</param>
internal sealed record Transcript(IReadOnlyList<Message> Turns, Ending Ending, int FailedCalls)
{
    /// <summary>What the environment added to the prompt.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public string? Opening { get; init; }

    /// <summary>The environment's own reward.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public double? Reward { get; init; }

    /// <summary>The cause of a crash.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public string? Fault { get; init; }

    /// <summary>The instance, for a verifier to look at. It is not stored.</summary>
    [JsonIgnore]
    public IEnvironment? Environment { get; init; }

    public int ModelTurns => Turns.Count(turn => turn.Role == "assistant");

    /// <summary>The calls that were run.</summary>
    public int Calls => Turns.Count(turn => turn.Role == "tool");

    /// <summary>The words of the model's last turn, which are what a verifier checks.</summary>
    [JsonIgnore]
    public string Reply => Turns.LastOrDefault(turn => turn.Role == "assistant")?.Content ?? "";

    /// <summary>The counts and the ending, for a person.</summary>
    [JsonIgnore]
    public string Summary =>
        $"{ModelTurns} turn{(ModelTurns == 1 ? "" : "s")}, {Calls} call{(Calls == 1 ? "" : "s")}"
        + $"{(FailedCalls > 0 ? $" ({FailedCalls} failed)" : "")}, {Describe(Ending)}";

    public static string Describe(Ending ending) => ending switch
    {
        Ending.Replied => "ended with a reply",
        Ending.Done => "ended by the environment",
        Ending.Rounds => "out of rounds",
        Ending.Tokens => "out of tokens",
        _ => "crashed",
    };

    /// <summary>Each thing that was said. A call starts with →, and what answers the model with ←.</summary>
    public IEnumerable<(bool IsOwn, string Text)> Lines()
    {
        if (Opening is not null)
        {
            yield return (false, $"← {Opening}");
        }

        foreach (Message turn in Turns)
        {
            if (turn.Role != "assistant")
            {
                yield return (false, $"← {turn.Content}");
            }
            else if (turn.Content.Length > 0 || turn.ToolCalls is null)
            {
                yield return (true, turn.Content);
            }

            foreach (ToolCall call in turn.ToolCalls is JsonElement calls ? ToolCall.ListedIn(calls) : [])
            {
                yield return (true, $"→ {call.Name} {JsonSerializer.Serialize(call.Arguments, StoredFormat.Compact)}");
            }
        }
    }

    /// <summary>The whole episode as one text, which tells it from others that end in the same reply.</summary>
    public override string ToString() => string.Join('\n', Lines().Select(line => line.Text));
}
