using System.Text.Json;
using Casp.Problems;

namespace Casp.Verifiers.Command;

/// <summary>The lines that Casp and a reward process exchange.</summary>
internal static class RewardProtocol
{
    private const int MaxShown = 200;

    // Fields may be as deep as the readers allow.
    private static readonly JsonSerializerOptions Format = new() { MaxDepth = 1000 };

    /// <summary>One line of ASCII, which any language reads in any locale.</summary>
    public static byte[] Line<T>(T value) => [.. JsonSerializer.SerializeToUtf8Bytes(value, Format), (byte)'\n'];

    public static byte[] Request(RewardRequest request)
    {
        Problem problem = request.Problem;
        var line = new OrderedDictionary<string, object?>
        {
            ["id"] = problem.Id,
            ["messages"] = problem.Messages.Select(message => message.ToFields()),
            ["response"] = request.TextWithSpecialTokens ?? request.Text,
            ["answer"] = problem.Answer,
            ["fields"] = problem.Fields,
            ["step"] = request.Step,
            ["tokens"] = request.Tokens,
            ["finished"] = request.Finished,
        };
        if (request.Transcript is not null)
        {
            line["turns"] = request.Turns.Select(turn => turn.ToFields());
        }

        return Line(line);
    }

    public static Verdict Verdict(string line, Problem problem)
    {
        try
        {
            JsonElement reply = JsonElement.Parse(line);
            if (Find(reply, "error") is { } error)
            {
                throw new IOException($"The reward process failed on {problem.Label}: {Printable(error.ToString())}");
            }

            bool? correct = Find(reply, "correct")?.GetBoolean();
            double reward = Find(reply, "reward")?.GetDouble() ?? (correct is { } right ? (right ? 1 : 0) : double.NaN);
            if (!double.IsFinite(reward))
            {
                throw new FormatException();
            }

            string reason = Find(reply, "reason")?.ToString() is { Length: > 0 } given ? given : $"reward {reward}";
            string? extracted = Find(reply, "extracted")?.ToString();
            return new Verdict(correct ?? reward >= 1, reason, extracted) { Reward = reward };
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException or FormatException)
        {
            throw new InputException(
                $"command.run answered {problem.Label} with '{Printable(line)}'. Write one line such as "
                + "{\"correct\": true} or {\"reward\": 0.5} (a finite number), and anything else to standard error.",
                error);
        }
    }

    /// <summary>A short piece of the process's text that is safe in a terminal.</summary>
    public static string Printable(string text) => Excerpt.Printable(string.Concat(text.Trim().Take(MaxShown)));

    private static JsonElement? Find(JsonElement reply, string name) =>
        reply.TryGetProperty(name, out JsonElement value) && value.ValueKind != JsonValueKind.Null ? value : null;
}
