using System.Text.Json;
using Casp.Problems.Rows;

namespace Casp.Problems.Layouts;

/// <summary>Reads tools' schemas and calls, which files hold as JSON or as text that spells it.</summary>
internal static class ToolColumns
{
    /// <summary>The column of a row's schemas; null if it has none, or one that only names tools.</summary>
    public static string? Column(Row row) =>
        row.FirstFilled("tools", "responses_create_params.tools") is { } column
        && Objects(row.Find(column)!.Value) is not null ? column : null;

    /// <summary>A row's schemas. With <paramref name="padded"/>, members that are null are left out.</summary>
    public static JsonElement[] Schemas(Row row, bool padded)
    {
        if (Column(row) is not { } column)
        {
            return [];
        }

        // ShareGPT lists bare functions, which LLaMA-Factory wraps as templates expect them.
        bool wraps = row.Has("conversations");
        return
        [
            .. Objects(row.Find(column)!.Value)!
                .Select(tool => Build(writer => Write(writer, tool, padded)))
                .Select(tool => wraps && JsonText.Member(tool, "function") is null ? Wrap(tool.WriteTo) : tool),
        ];
    }

    /// <summary>A call that may be a bare name and arguments, in OpenAI's form; null if it names no function.</summary>
    public static JsonElement? AsFunctionCall(JsonElement call)
    {
        if (JsonText.Member(call, "function") is not null)
        {
            return call;
        }

        if (JsonText.Member(call, "name") is not { ValueKind: JsonValueKind.String } name)
        {
            return null;
        }

        return Wrap(writer =>
        {
            writer.WriteStartObject();
            writer.WriteString("name", name.GetString());
            writer.WritePropertyName("arguments");
            (JsonText.Member(call, "arguments", "parameters", "args") ?? JsonElement.Parse("{}")).WriteTo(writer);
            writer.WriteEndObject();
        });
    }

    /// <summary>The items of a list of objects, or a lone object; null for anything else.</summary>
    public static JsonElement[]? Objects(JsonElement stored)
    {
        JsonElement value = JsonText.Unwrap(stored);
        JsonElement[] items =
            value.ValueKind == JsonValueKind.Array ? [.. value.EnumerateArray().Select(JsonText.Unwrap)] : [value];
        return items.All(item => item.ValueKind == JsonValueKind.Object) ? items : null;
    }

    /// <summary>The calls as one list. Templates expect their arguments as objects, which OpenAI spells out.</summary>
    public static JsonElement Calls(JsonElement[] calls, bool padded) => Build(writer =>
    {
        writer.WriteStartArray();
        Array.ForEach(calls, call => Write(writer, call, padded, spelled: "arguments"));
        writer.WriteEndArray();
    });

    private static JsonElement Build(Action<Utf8JsonWriter> write) => JsonBuilder.Build(new(), write);

    private static JsonElement Wrap(Action<Utf8JsonWriter> function) => Build(writer =>
    {
        writer.WriteStartObject();
        writer.WriteString("type", "function");
        writer.WritePropertyName("function");
        function(writer);
        writer.WriteEndObject();
    });

    // Parquet and Arrow give each object the members of all the others, as nulls.
    private static void Write(Utf8JsonWriter writer, JsonElement value, bool padded, string? spelled = null)
    {
        if (value.ValueKind == JsonValueKind.Array)
        {
            writer.WriteStartArray();
            foreach (JsonElement item in value.EnumerateArray())
            {
                Write(writer, item, padded);
            }

            writer.WriteEndArray();
        }
        else if (value.ValueKind == JsonValueKind.Object)
        {
            writer.WriteStartObject();
            foreach (JsonProperty member in value.EnumerateObject()
                .Where(member => !padded || member.Value.ValueKind != JsonValueKind.Null))
            {
                writer.WritePropertyName(member.Name);
                JsonElement inner = member.Name == spelled ? JsonText.Unwrap(member.Value) : member.Value;
                Write(writer, inner, padded, member.Name == "function" ? spelled : null);
            }

            writer.WriteEndObject();
        }
        else
        {
            value.WriteTo(writer);
        }
    }
}
