using System.Globalization;
using System.Numerics;
using System.Text.Json;

namespace Casp.Templates.Values;

/// <summary>Copies the caller's variables into template values.</summary>
internal static class HostValue
{
    /// <summary>Python's own limit on reading an integer.</summary>
    private const int MaxDigits = 4300;

    public static object? Import(object? value, int depth = 0)
    {
        Limits.CheckDepth(depth);
        return value switch
        {
            null or bool or long or double or string => value,
            int number => (long)number,
            JsonElement json => ImportJson(json, depth),
            IReadOnlyDictionary<string, object?> map =>
                new Mapping(map.Select(entry => ((object?)entry.Key, Import(entry.Value, depth + 1)))),
            IEnumerable<object?> items => Sequence.List(items.Select(item => Import(item, depth + 1))),
            _ => throw new TemplateException($"a variable of type {value.GetType().Name} is not supported."),
        };
    }

    private static object? ImportJson(JsonElement json, int depth) => json.ValueKind switch
    {
        JsonValueKind.Object => new Mapping(
            json.EnumerateObject().Select(entry => (Decode(() => entry.Name), Import(entry.Value, depth + 1)))),
        JsonValueKind.Array => Sequence.List(json.EnumerateArray().Select(item => Import(item, depth + 1))),
        JsonValueKind.String => Decode(json.GetString),
        JsonValueKind.Number => ImportNumber(json),
        JsonValueKind.True or JsonValueKind.False => json.GetBoolean(),
        _ => null,
    };

    private static object? Decode(Func<object?> read)
    {
        try
        {
            return read();
        }
        catch (InvalidOperationException)
        {
            throw new TemplateException("a variable holds text that is not valid Unicode.");
        }
    }

    private static object ImportNumber(JsonElement json) => json.GetRawText() switch
    {
        string text when text.AsSpan().ContainsAny(".eE") => double.Parse(text, CultureInfo.InvariantCulture),
        _ when json.TryGetInt64(out long number) => number,
        { Length: <= MaxDigits } text => BigInteger.Parse(text, CultureInfo.InvariantCulture),
        _ => throw new TemplateException($"a variable holds an integer of more than {MaxDigits} digits."),
    };
}
