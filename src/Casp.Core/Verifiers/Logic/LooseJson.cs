using System.Text.Json;
using System.Text.RegularExpressions;

namespace Casp.Verifiers.Logic;

/// <summary>Reads JSON, or the same data as Python writes it, without evaluating anything.</summary>
internal static partial class LooseJson
{
    /// <summary>Null unless the whole text is one value. Tuples become lists, and NaN becomes null.</summary>
    public static JsonElement? Parse(string text)
    {
        try
        {
            JsonElement value = JsonElement.Parse(
                Token().Replace(text, match => AsJson(match.Value)),
                new JsonDocumentOptions { AllowTrailingCommas = true });

            // Half a surrogate pair parses, and throws only when its string is read.
            _ = Canonical(value);
            return value;
        }
        catch (Exception error) when (error is JsonException or ArgumentException or InvalidOperationException)
        {
            return null;
        }
    }

    /// <summary>A text that two values share only if they are equal, types included, in any order of keys.</summary>
    public static string Canonical(JsonElement value) => value.ValueKind switch
    {
        JsonValueKind.Object => "{" + string.Join(',', value.EnumerateObject()
            .Select(property => Counted(property.Name) + Canonical(property.Value))
            .Order(StringComparer.Ordinal)) + "}",
        JsonValueKind.Array => "[" + string.Join(',', value.EnumerateArray().Select(Canonical)) + "]",
        JsonValueKind.String => Counted(value.GetString()!),
        _ => value.GetRawText(),
    };

    private static string Counted(string text) => $"{text.Length}:{text}";

    private static string AsJson(string token) => token switch
    {
        "(" => "[",
        ")" => "]",
        "True" => "true",
        "False" => "false",
        "None" or "NaN" or "Infinity" or "-Infinity" => "null",
        ['#', ..] => "",
        ['\'', .. string inner, '\''] => $"\"{Quote().Replace(inner, match => Requoted(match.Value))}\"",
        _ => token,
    };

    private static string Requoted(string text) => text switch
    {
        "\"" => "\\\"",
        @"\'" => "'",
        _ => text,
    };

    // Closing quotes are optional so that an unclosed string is scanned once.
    [GeneratedRegex("""
        "(?>[^"\\]+|\\.)*"?|'(?>[^'\\]+|\\.)*'?|#.*|[()]|True|False|None|NaN|-?Infinity
        """)]
    private static partial Regex Token();

    [GeneratedRegex("""\\.|["]""")]
    private static partial Regex Quote();
}
