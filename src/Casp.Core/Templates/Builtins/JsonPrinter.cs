using System.Numerics;
using Casp.Templates.Runtime;
using Casp.Templates.Values;

namespace Casp.Templates.Builtins;

/// <summary>The <c>tojson</c> of transformers: Python's <c>json.dumps</c>, with no escaping for HTML.</summary>
internal sealed class JsonPrinter
{
    private readonly TextBuffer _output = new();
    private readonly bool _asciiOnly;
    private readonly bool _sortKeys;
    private readonly string? _indent;
    private readonly string _comma;
    private readonly string _colon = ": ";

    private JsonPrinter(Call call)
    {
        _asciiOnly = call.Flag("ensure_ascii");
        _sortKeys = call.Flag("sort_keys");
        object? width = call.Get("indent", null);
        _indent = width is null or string ? (string?)width : TextBuffer.Repeat(" ", Numbers.ToInteger(width));
        call.Budget.Read(_indent);
        _comma = _indent is null ? ", " : ",";
        if (call.Get("separators", null) is { } separators)
        {
            object?[] pair = Value.Unpack(separators, 2);
            (_comma, _colon) = (Value.ToText(pair[0]), Value.ToText(pair[1]));
        }
    }

    public static string Print(Call call)
    {
        var printer = new JsonPrinter(call);
        printer.Write(call.Subject, 0);
        return printer._output.ToString();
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
                (object? Key, object? Value)[] pairs =
                    _sortKeys ? Comparison.Sort(map.Pairs, pair => pair.Key) : [.. map.Pairs];
                WriteAll("{", pairs, "}", depth, pair =>
                {
                    WriteString(Markup.Unwrap(pair.Key) as string ?? Scalar(pair.Key));
                    _output.Append(_colon);
                    Write(pair.Value, depth + 1);
                });
                break;
            default:
                _output.Append(Scalar(value));
                break;
        }
    }

    private void WriteAll<T>(string open, IReadOnlyList<T> items, string close, int depth, Action<T> write)
    {
        string NewLine(int level) =>
            _indent is null || items.Count == 0 ? "" : "\n" + TextBuffer.Repeat(_indent, level);

        _output.Append(open + NewLine(depth + 1));
        _output.AppendEach(items, items.Count > 1 ? _comma + NewLine(depth + 1) : "", write);
        _output.Append(NewLine(depth) + close);
    }

    private void WriteString(string text)
    {
        _output.Append("\"");
        int start = 0;
        for (int at = 0; at < text.Length; at++)
        {
            char unit = text[at];
            if (unit is < ' ' or '"' or '\\' || (_asciiOnly && unit > '~'))
            {
                int letter = "\"\\\b\f\n\r\t".IndexOf(unit);
                _output.Append(text[start..at]);
                _output.Append(letter < 0 ? $@"\u{(int)unit:x4}" : "\\" + "\"\\bfnrt"[letter]);
                start = at + 1;
            }
        }

        _output.Append(text[start..] + "\"");
    }
}
