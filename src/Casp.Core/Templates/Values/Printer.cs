using System.Globalization;
using System.Numerics;

namespace Casp.Templates.Values;

/// <summary>Python's <c>str</c> and <c>repr</c>.</summary>
internal static class Printer
{
    public static string Text(object? value) => value switch
    {
        string text => text,
        Markup markup => markup.Text,
        Undefined => "",
        _ => Repr(value),
    };

    public static string Repr(object? value) => value switch
    {
        null => "None",
        bool flag => flag ? "True" : "False",
        long or BigInteger => ((IFormattable)value).ToString(null, CultureInfo.InvariantCulture),
        double number => Numbers.Repr(number),
        string text => Quote(text),
        Markup markup => $"Markup({Quote(markup.Text)})",
        Undefined => "Undefined",
        Sequence { Type: "list" } list => $"[{Items(list)}]",
        Sequence { Type: "tuple" } tuple => tuple.Items.Count == 1 ? $"({Items(tuple)},)" : $"({Items(tuple)})",
        Sequence { Type: "dict_keys" or "dict_values" or "dict_items" } view => $"{view.Type}([{Items(view)}])",
        Mapping map => "{" + Join(map.Pairs.Select(pair => $"{Repr(pair.Key)}: {Repr(pair.Value)}")) + "}",
        _ => throw new TemplateException($"printing a {Value.TypeName(value)} is not supported."),
    };

    private static string Items(Sequence sequence) => Join(sequence.Items.Select(Repr));

    private static string Join(IEnumerable<string> parts)
    {
        Limits.CheckStack();
        return TextBuffer.Join(", ", parts);
    }

    private static string Quote(string text)
    {
        string quote = text.Contains('\'') && !text.Contains('"') ? "\"" : "'";
        return quote + TextBuffer.Join("", CodePoints.Split(text).Select(point => point switch
        {
            "\n" => @"\n",
            "\r" => @"\r",
            "\t" => @"\t",
            _ when point == "\\" || point == quote => "\\" + point,
            _ when CodePoints.IsPrintable(point) => point,
            _ => CodePoints.At(point, 0) switch
            {
                <= 0xff and int code => $@"\x{code:x2}",
                <= 0xffff and int code => $@"\u{code:x4}",
                int code => $@"\U{code:x8}",
            },
        })) + quote;
    }
}
