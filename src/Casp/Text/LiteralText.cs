using System.Buffers;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using Casp.Problems;

namespace Casp.Text;

/// <summary>
/// Keeps what comes from a tool as text, even where it spells a token such as <c>&lt;|im_end|&gt;</c>. A seam is put
/// into each such spelling before the template runs, and the prompt is then tokenized from seam to seam.
/// </summary>
internal sealed class LiteralText(Tokenizer tokenizer)
{
    /// <summary>One of the code points that Unicode sets aside for a program's internal use.</summary>
    private const char Seam = '\uFDD0';

    private readonly SearchValues<string> _markers =
        SearchValues.Create([.. tokenizer.Markers], StringComparison.Ordinal);

    /// <summary>A tool's result, or a turn's calls, which may quote a result.</summary>
    public Message Guard(Message turn) => turn with
    {
        Content = turn.Role == "tool" ? Guard(turn.Content) : turn.Content,
        ToolCalls = turn.ToolCalls is JsonElement calls ? Guard(calls) : null,
    };

    public JsonElement Guard(JsonElement data) => JsonSerializer.SerializeToElement(Guarded(data));

    public string Guard(string text)
    {
        var guarded = new StringBuilder();
        ReadOnlySpan<char> rest = text;
        while (rest.IndexOfAny(_markers) is >= 0 and int start)
        {
            int seam = start + (char.IsHighSurrogate(rest[start]) ? 2 : 1);
            guarded.Append(rest[..seam]).Append(Seam);
            rest = rest[seam..];
        }

        return guarded.Append(rest).ToString();
    }

    /// <summary>The ids of a text with seams, of which <paramref name="encodeStart"/> takes the first part.</summary>
    public int[] Encode(string text, Func<string, int[]> encodeStart)
    {
        string[] parts = text.Split(Seam);

        // Some tokenizers put a space before a text. A part that follows a line break gets none.
        int[] lead = tokenizer.Encode("\n");
        int[] Continue(string part) => tokenizer.Encode($"\n{part}") is var ids && ids.AsSpan().StartsWith(lead)
            ? ids[lead.Length..]
            : tokenizer.Encode(part);

        return [.. encodeStart(parts[0]), .. parts.Skip(1).SelectMany(Continue)];
    }

    private JsonNode? Guarded(JsonElement data)
    {
        switch (data.ValueKind)
        {
            case JsonValueKind.String:
                return Guard(data.GetString()!);
            case JsonValueKind.Array:
                return new JsonArray([.. data.EnumerateArray().Select(Guarded)]);
            case JsonValueKind.Object:
                JsonObject members = [];
                foreach (JsonProperty member in data.EnumerateObject())
                {
                    members[Guard(member.Name)] = Guarded(member.Value);
                }

                return members;
            default:
                return JsonValue.Create(data);
        }
    }
}
