using System.Text.Json;
using System.Text.RegularExpressions;
using Casp.Problems.Rows;

namespace Casp.Problems.Calls;

/// <summary>Reads a call's arguments in the notations that are not JSON. Each gives an object, or null.</summary>
/// <param name="cursor">It stands after the tool's name.</param>
/// <param name="isText">Whether a parameter takes text.</param>
internal sealed partial class CallArguments(CallCursor cursor, Func<string, bool> isText)
{
    private const int MaxDepth = 32;

    private static readonly string[] GemmaQuotes = ["<|\"|>", "<escape>"];

    /// <summary>Qwen3.5's <c>parameter</c> tags, up to the end of the function. Llama 3.1 puts JSON there.</summary>
    public JsonElement? InTags()
    {
        if (cursor.Sees(OpenBrace()))
        {
            return cursor.TakeStructure() is { } data && cursor.Take("</function>") ? data : null;
        }

        Dictionary<string, JsonElement> members = [];
        while (cursor.Take(ParameterTag()) is { } tag)
        {
            string name = tag.Groups["name"].Value;
            if (cursor.TakeUntil("</parameter>") is not { } value
                || !members.TryAdd(name, Unquoted(OuterLineEnds().Replace(value, ""), isText(name))))
            {
                return null;
            }
        }

        return cursor.Take("</function>") ? Element(members) : null;
    }

    /// <summary>Python's <c>k='text', n=3)</c>, with Python's or JSON's literals.</summary>
    public JsonElement? AsKeywords()
    {
        Dictionary<string, JsonElement> members = [];
        while (!cursor.Take(")"))
        {
            if (cursor.Take(Keyword()) is not { } keyword
                || (cursor.Take(Scalar())?.Value ?? cursor.TakeBracketed()) is not { } written
                || Literal(written) is not { } value
                || !members.TryAdd(keyword.Groups["name"].Value, value))
            {
                return null;
            }

            cursor.Take(",");
        }

        return Element(members);
    }

    /// <summary>Gemma's <c>{k:text,n:3}</c>, whose keys are bare and whose quotes are special tokens.</summary>
    public JsonElement? AsGemmaWrites() => GemmaValue(isString: false, depth: 0);

    private static JsonElement Element<T>(T value) => JsonSerializer.SerializeToElement(value, Nesting);

    private static JsonSerializerOptions Nesting { get; } = new() { MaxDepth = 2 * DataLimits.Depth };

    private static JsonElement? Literal(string written) =>
        JsonText.Structure($"[{written}]") is { } list && list.GetArrayLength() == 1 ? list[0] : null;

    /// <summary>A value without quotes is data if it can be read as data, and else text.</summary>
    private static JsonElement Unquoted(string written, bool isString) =>
        !isString && Literal(written) is { ValueKind: not JsonValueKind.String } data ? data : Element(written);

    private JsonElement? GemmaValue(bool isString, int depth)
    {
        if (Array.Find(GemmaQuotes, cursor.Take) is { } quote)
        {
            return cursor.TakeUntil(quote) is { } text ? Element(text) : null;
        }

        if (depth > MaxDepth)
        {
            return null;
        }

        if (cursor.Take("{"))
        {
            return GemmaObject(depth);
        }

        if (cursor.Take("["))
        {
            return GemmaList(depth);
        }

        // Text that has lost its quotes may hold commas, so it runs on to the next key.
        return cursor.Take(isString ? BareText() : BareValue()) is { } bare ? Unquoted(bare.Value, isString) : null;
    }

    private JsonElement? GemmaObject(int depth)
    {
        Dictionary<string, JsonElement> members = [];
        while (!cursor.Take("}"))
        {
            if (cursor.Take(GemmaKey())?.Groups["name"].Value is not { } name
                || GemmaValue(depth == 0 && isText(name), depth + 1) is not { } value
                || !members.TryAdd(name, value))
            {
                return null;
            }

            cursor.Take(",");
        }

        return Element(members);
    }

    private JsonElement? GemmaList(int depth)
    {
        List<JsonElement> items = [];
        while (!cursor.Take("]"))
        {
            if (GemmaValue(isString: false, depth + 1) is not { } item)
            {
                return null;
            }

            items.Add(item);
            cursor.Take(",");
        }

        return Element(items);
    }

    [GeneratedRegex(@"\G\{")]
    private static partial Regex OpenBrace();

    [GeneratedRegex(@"\G<parameter=(?<name>[^<>\n]+)>")]
    private static partial Regex ParameterTag();

    [GeneratedRegex(@"\A\r?\n|\r?\n\z")]
    private static partial Regex OuterLineEnds();

    [GeneratedRegex(@"\G(?<name>[\w-]+)\s*=")]
    private static partial Regex Keyword();

    [GeneratedRegex("""\G(?>"(?>[^"\\]+|\\.)*"|'(?>[^'\\]+|\\.)*'|[\w.+-]+)(?=\s*[,)])""")]
    private static partial Regex Scalar();

    [GeneratedRegex("""\G(?:<\|"\|>|<escape>)?(?<name>[\w.-]+)(?:<\|"\|>|<escape>)?:""")]
    private static partial Regex GemmaKey();

    [GeneratedRegex(@"\G[^,}\]]+")]
    private static partial Regex BareValue();

    [GeneratedRegex(@"\G[^}]*?(?=,[\w.-]+:|\})")]
    private static partial Regex BareText();
}
