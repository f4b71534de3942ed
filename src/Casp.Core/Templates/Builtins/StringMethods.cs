using System.Globalization;
using Casp.Templates.Runtime;
using Casp.Templates.Values;

namespace Casp.Templates.Builtins;

/// <summary>The methods of Python's <c>str</c>.</summary>
internal static class StringMethods
{
    private const StringComparison Ordinal = StringComparison.Ordinal;

    public static readonly BuiltinTable Table = new("method")
    {
        { "lower", call => Casing.Lower(call.SubjectText) },
        { "upper", call => Casing.Upper(call.SubjectText) },
        { "casefold", call => Casing.Lower(Casing.Upper(call.SubjectText)).Replace('ς', 'σ') },
        { "capitalize", call => Casing.Capitalize(call.SubjectText) },
        { "title", call => Casing.Title(ByWord(call)) },
        { "swapcase", call => Casing.Swap(call.SubjectText) },
        { "islower", call => Casing.IsLower(call.SubjectText) },
        { "isupper", call => Casing.IsUpper(call.SubjectText) },
        { "istitle", call => Casing.IsTitle(ByWord(call)) },
        { "isalpha", call => Every(call, point => char.IsLetter(point, 0)) },
        { "isalnum", call => Every(call, point => char.IsLetter(point, 0) || char.IsNumber(point, 0)) },
        { "isdecimal", call => Every(call, point => char.IsDigit(point, 0)) },
        { "isdigit", call => Every(call, point => CharUnicodeInfo.GetDigitValue(point, 0) >= 0) },
        { "isnumeric", call => Every(call, point => char.IsNumber(point, 0)) },
        { "isspace", call => Every(call, point => CodePoints.IsSpace(point[0])) },
        { "isascii", call => call.SubjectText.All(char.IsAscii) },
        { "isprintable", call => call.Subject is "" || Every(call, CodePoints.IsPrintable) },
        { "strip(chars)", call => Strip(call, start: true, end: true) },
        { "lstrip(chars)", call => Strip(call, start: true, end: false) },
        { "rstrip(chars)", call => Strip(call, start: false, end: true) },
        { "startswith(affix, start, end)", call => HasAffix(call, (text, affix) => text.StartsWith(affix, Ordinal)) },
        { "endswith(affix, start, end)", call => HasAffix(call, (text, affix) => text.EndsWith(affix, Ordinal)) },
        { "removeprefix(affix)", call => RemovePrefix(call.SubjectText, call.Text("affix")) },
        { "removesuffix(affix)", call => RemoveSuffix(call.SubjectText, call.Text("affix")) },
        { "find(sub, start, end)", call => Find(call, last: false) },
        { "rfind(sub, start, end)", call => Find(call, last: true) },
        { "index(sub, start, end)", call => Found(Find(call, last: false)) },
        { "rindex(sub, start, end)", call => Found(Find(call, last: true)) },
        { "count(sub, start, end)", call => Count(call) },
        { "replace(old, new, count)", call => Replace(call, Value.ToText) },
        { "split(sep, maxsplit)", call => Split(call, Splitting.FromStart) },
        { "rsplit(sep, maxsplit)", call => Split(call, Splitting.FromEnd) },
        { "splitlines(keepends)", call => Sequence.List(Splitting.Lines(call.SubjectText, call.Flag("keepends"))) },
        { "partition(sep)", call => Partition(call, last: false) },
        { "rpartition(sep)", call => Partition(call, last: true) },
        { "join(iterable)", Join },
        { "center(width, fill)", call => Center(call.SubjectText, call.Integer("width"), Fill(call)) },
        { "ljust(width, fill)", call => Justify(call, '<', Fill(call)) },
        { "rjust(width, fill)", call => Justify(call, '>', Fill(call)) },
        { "zfill(width)", call => Justify(call, '=', "0") },
        { "format(*)", call => new BraceFormat(call).Apply(call.SubjectText) },
    };

    public static string Strip(Call call, bool start, bool end)
    {
        string text = call.SubjectText;
        HashSet<int>? chosen = call.Get("chars", null) is null
            ? null
            : [.. CodePoints.Split(call.Text("chars")).Select(point => CodePoints.At(point, 0))];
        bool Strips(int at) => chosen?.Contains(CodePoints.At(text, at)) ?? CodePoints.IsSpace(text[at]);
        int Width(int at) => at >= 0 && char.IsSurrogatePair(text, at) ? 2 : 1;

        int from = 0;
        int to = text.Length;
        while (start && from < to && Strips(from))
        {
            from += Width(from);
        }

        while (end && from < to && Strips(to - Width(to - 2)))
        {
            to -= Width(to - 2);
        }

        return text[from..to];
    }

    /// <summary>The method and the filter differ in how they turn an argument into text.</summary>
    public static string Replace(Call call, Func<object?, string> read)
    {
        string text = call.SubjectText;
        string old = read(call.Get("old"));
        string replacement = read(call.Get("new"));
        long count = call.Integer("count", -1);
        call.Budget.Search(text, old);
        if (old != "")
        {
            return TextBuffer.Join(replacement, Splitting.FromStart(text, old, count));
        }

        IEnumerable<string> points = CodePoints.Split(text).Append("");
        return TextBuffer.Join("", points.Select((point, at) => count < 0 || at < count ? replacement + point : point));
    }

    public static string Center(string text, long width, string fill)
    {
        long room = Math.Max(width, 0) - CodePoints.Count(text);
        long left = (room / 2) + (room & width & 1);
        return room <= 0 ? text : TextBuffer.Repeat(fill, left) + text + TextBuffer.Repeat(fill, room - left);
    }

    /// <summary>The subject, paid for as work that is done a word at a time.</summary>
    private static string ByWord(Call call)
    {
        call.Budget.Spend(call.SubjectText.Length / 4);
        return call.SubjectText;
    }

    private static string Justify(Call call, char align, string fill) =>
        new FormatSpec { Fill = fill, Align = align, Width = call.Integer("width") }.Pad(call.SubjectText);

    private static string Fill(Call call) => call.Get("fill", " ") is string fill && CodePoints.Count(fill) == 1
        ? fill
        : throw new TemplateException("the fill must be one character.");

    private static bool Every(Call call, Func<string, bool> holds) =>
        call.Subject is not "" && CodePoints.Split(call.SubjectText).All(holds);

    private static string Join(Call call) =>
        TextBuffer.Join(call.SubjectText, Value.Iterate(call.Get("iterable")).Select(Value.ToText));

    private static string RemovePrefix(string text, string affix) =>
        text.StartsWith(affix, Ordinal) ? text[affix.Length..] : text;

    private static string RemoveSuffix(string text, string affix) =>
        text.EndsWith(affix, Ordinal) ? text[..^affix.Length] : text;

    /// <summary>The text between the arguments <c>start</c> and <c>end</c>, or null if they cross.</summary>
    private static string? Window(Call call, out long start)
    {
        int length = CodePoints.Count(call.SubjectText);
        long Bound(long index) => index < 0 ? Math.Max(index + length, 0) : index;

        start = Bound(call.Integer("start", 0));
        long end = Math.Min(Bound(call.Integer("end", length)), length);
        return start > end ? null : CodePoints.Substring(call.SubjectText, (int)start, (int)end);
    }

    private static bool HasAffix(Call call, Func<string, string, bool> has)
    {
        object? affix = call.Get("affix");
        string? text = Window(call, out _);
        IEnumerable<object?> choices = affix is Sequence { Type: "tuple" } tuple ? tuple.Items : [affix];
        return choices.Select(Value.ToText).Any(choice => text is not null && has(text, choice));
    }

    private static string Sought(Call call, string name)
    {
        call.Budget.Search(call.SubjectText, call.Text(name));
        return call.Text(name);
    }

    private static long Find(Call call, bool last)
    {
        string part = Sought(call, "sub");
        string? text = Window(call, out long start);
        int at = (last ? text?.LastIndexOf(part, Ordinal) : text?.IndexOf(part, Ordinal)) ?? -1;
        return at < 0 ? -1 : start + CodePoints.Count(text![..at]);
    }

    private static long Found(long index) =>
        index >= 0 ? index : throw new TemplateException("'index' did not find the substring.");

    private static long Count(Call call) => (Sought(call, "sub"), Window(call, out _)) switch
    {
        (_, null) => 0,
        ("", string text) => CodePoints.Count(text) + 1,
        (string part, string text) => text.AsSpan().Count(part),
    };

    private static Sequence Split(Call call, Func<string, string?, long, IEnumerable<string>> split)
    {
        string? separator = call.Get("sep", null) is null ? null : Sought(call, "sep");
        return Sequence.List(split(call.SubjectText, separator, call.Integer("maxsplit", -1)));
    }

    private static Sequence Partition(Call call, bool last)
    {
        string text = call.SubjectText;
        string separator = Sought(call, "sep");
        string[] parts = [.. last ? Splitting.FromEnd(text, separator, 1) : Splitting.FromStart(text, separator, 1)];
        return Sequence.Tuple(
            parts.Length == 2 ? [parts[0], separator, parts[1]] : last ? ["", "", text] : [text, "", ""]);
    }
}
