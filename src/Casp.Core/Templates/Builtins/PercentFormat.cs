using System.Text.RegularExpressions;
using Casp.Templates.Runtime;
using Casp.Templates.Values;

namespace Casp.Templates.Builtins;

/// <summary>Python's <c>format % values</c>.</summary>
internal static partial class PercentFormat
{
    public static string Apply(string format, object? values, Budget budget)
    {
        budget.Read(format);
        var queue = new Queue<object?>(values is Sequence { Type: "tuple" } tuple ? tuple.Items : [values]);
        object? Next() => queue.TryDequeue(out object? next)
            ? next
            : throw new TemplateException("the format has more fields than values.");

        string Expand(Match piece)
        {
            if (piece.Value[0] != '%' || piece.Value == "%%")
            {
                return piece.Value == "%%" ? "%" : piece.Value;
            }

            FormatSpec spec = ReadSpec(piece, Next);
            object? value = piece.Groups["key"] is { Success: true } key ? Find(values, key.Value) : Next();
            return Print(spec, Markup.Unwrap(value), budget);
        }

        string text = TextBuffer.Join("", Piece().Matches(format).Select(Expand));

        // Python lets a value go unused if it could have been indexed by name.
        return queue.Count == 0 || values is Mapping or Undefined or Sequence { Type: "list" }
            ? text
            : throw new TemplateException("the format has fewer fields than values.");
    }

    private static object? Find(object? values, string key) =>
        values is Mapping mapping && mapping.TryGet(key, out object? value)
            ? value
            : throw new TemplateException($"the format needs a dict with the key '{key}'.");

    private static FormatSpec ReadSpec(Match field, Func<object?> next)
    {
        long Amount(string text) => text == "*" ? Numbers.ToInteger(next()) : Numbers.ParseInteger(text, 10) ?? 0;

        string flags = field.Groups["flags"].Value;
        char type = field.Groups["type"].Value is [char letter] && "srdiuoxXeEfFgGc".Contains(letter)
            ? letter
            : throw new TemplateException($"the format {Printer.Repr(field.Value)} is not supported.");
        long width = Math.Max(Amount(field.Groups["width"].Value), -long.MaxValue);
        bool left = flags.Contains('-') || width < 0;
        bool zeros = flags.Contains('0') && !left && type is not ('s' or 'r' or 'c');
        return new FormatSpec
        {
            Fill = zeros ? "0" : " ",
            Align = left ? '<' : zeros ? '=' : '>',
            Sign = flags.Contains('+') ? "+" : flags.Contains(' ') ? " " : "",
            Prefixed = flags.Contains('#'),
            Width = Math.Abs(width),
            Precision = field.Groups["precision"] is { Success: true } given ? Math.Max(Amount(given.Value), 0) : null,
            Type = type is 'i' or 'u' ? 'd' : type,
        };
    }

    private static string Print(FormatSpec spec, object? value, Budget budget)
    {
        budget.Read(value);
        return (spec.Type, value) switch
        {
            ('s', _) => spec.Apply(Printer.Text(value)),
            ('r', _) => (spec with { Type = 's' }).Apply(Printer.Repr(value)),
            ('c', string text) when CodePoints.Count(text) == 1 => spec.Pad(text),
            ('d', double number) => spec.Apply(Numbers.Truncate(number)),
            _ => spec.Apply(value),
        };
    }

    [GeneratedRegex(
        @"[^%]+|%(\((?<key>[^)]*)\))?(?<flags>[-+ #0]*)(?<width>\*|[0-9]*)(\.(?<precision>\*|[0-9]*))?(?<type>.?)")]
    private static partial Regex Piece();
}
