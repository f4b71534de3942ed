using System.Numerics;
using Casp.Templates.Runtime;
using Casp.Templates.Values;

namespace Casp.Templates.Builtins;

/// <summary>The <c>tojson</c> of transformers: Python's <c>json.dumps</c>, with no escaping for HTML.</summary>
internal sealed class JsonPrinter
{
    private readonly TextBuffer output = new();
    private readonly bool asciiOnly;
    private readonly bool sortKeys;
    private readonly string? indent;
    private readonly string comma;
    private readonly string colon = ": ";

    private JsonPrinter(Call call)
    {
        asciiOnly = call.Flag("ensure_ascii");
        sortKeys = call.Flag("sort_keys");
        object? width = call.Get("indent", null);
        indent = width is null or string ? (string?)width : TextBuffer.Repeat(" ", Numbers.ToInteger(width));
        call.Budget.Read(indent);
        comma = indent is null ? ", " : ",";
        if (call.Get("separators", null) is { } separators)
        {
            object?[] pair = Value.Unpack(separators, 2);
            (comma, colon) = (Value.ToText(pair[0]), Value.ToText(pair[1]));
        }
    }

    public static string Print(Call call)
    {
        var printer = new JsonPrinter(call);
        printer.Write(call.Subject, 0);
        return printer.output.ToString();
    }

    private static string Scalar(object? value) => value switch
    {
        null => "null",
        bool flag => flag ? "true" : "false",
        double.NaN => "NaN",
        double.PositiveInfinity => "Infinity",
        double.NegativeInfinity => "-Infinity",
        long or double or BigInteger => Printer.Repr(value),
        _ => throw Value.Mismatch(value, "a value that JSON can hold"),
    };

    private void Write(object? value, int depth)
    {
        Limits.CheckStack();
        switch (Markup.Unwrap(value))
        {
            case string text:
                WriteString(text);
                break;
            case Sequence { Type: "list" or "tuple" } sequence:
                WriteAll("[", sequence.Items, "]", depth, item => Write(item, depth + 1));
                break;
            case Mapping map:
                WriteAll("{", sortKeys ? Comparison.Sort(map.Pairs, x => x.Key) : [.. map.Pairs], "}", depth, pair =>
                {
                    WriteString(Markup.Unwrap(pair.Key) as string ?? Scalar(pair.Key));
                    output.Append(colon);
                    Write(pair.Value, depth + 1);
                });
                break;
            default:
                output.Append(Scalar(value));
                break;
        }
    }

    private void WriteAll<T>(string open, IReadOnlyList<T> items, string close, int depth, Action<T> write)
    {
        string NewLine(int level) => indent is null || items.Count == 0 ? "" : "\n" + TextBuffer.Repeat(indent, level);

        output.Append(open + NewLine(depth + 1));
        output.AppendEach(items, items.Count > 1 ? comma + NewLine(depth + 1) : "", write);
        output.Append(NewLine(depth) + close);
    }

    private void WriteString(string text)
    {
        output.Append("\"");
        int start = 0;
        for (int at = 0; at < text.Length; at++)
        {
            char unit = text[at];
            if (unit is < ' ' or '"' or '\\' || (asciiOnly && unit > '~'))
            {
                int letter = "\"\\\b\f\n\r\t".IndexOf(unit);
                output.Append(text[start..at]);
                output.Append(letter < 0 ? $@"\u{(int)unit:x4}" : "\\" + "\"\\bfnrt"[letter]);
                start = at + 1;
            }
        }

        output.Append(text[start..] + "\"");
    }
}
