using System.Text.RegularExpressions;
using Casp.Templates.Runtime;
using Casp.Templates.Values;

namespace Casp.Templates.Builtins;

/// <summary>The filters that work on text. They first print a value that is not a string.</summary>
internal static partial class TextFilters
{
    public static readonly BuiltinTable Table = new("filter")
    {
        { "string", OnText(call => call.SubjectText) },
        { "lower", OnText(call => Casing.Lower(call.SubjectText)) },
        { "upper", OnText(call => Casing.Upper(call.SubjectText)) },
        { "capitalize", OnText(call => Casing.Capitalize(call.SubjectText)) },
        { "trim(chars)", OnText(call => StringMethods.Strip(call, start: true, end: true)) },
        { "center(width)", OnText(call => StringMethods.Center(call.SubjectText, call.Integer("width", 80), " ")) },
        { "indent(width, first, blank)", OnText(Indent) },
        { "truncate(length, killwords, end, leeway)", OnText(Truncate) },
        { "title", Title },
        { "replace(old, new, count)", call => StringMethods.Replace(call, Printer.Text) },
        { "format(*)", Format },
        { "wordcount", call => (long)Word().Count(call.SubjectText) },
        { "urlencode", UrlEncode },
        { "safe", call => new Markup(call.SubjectText) },
        { "escape e", call => call.IsSafe ? new Markup(call.SubjectText) : Markup.Escape(call.Subject) },
        { "forceescape", call => Markup.Escape(call.Subject) },
    };

    /// <summary>A filter under which markup stays markup.</summary>
    private static Func<Call, object?> OnText(Func<Call, string> filter) =>
        call => call.IsSafe ? new Markup(filter(call)) : filter(call);

    private static string Title(Call call) => TitleWord().Replace(call.SubjectText, word =>
    {
        call.Budget.Spend(1);
        int first = char.IsSurrogatePair(word.Value, 0) ? 2 : 1;
        return Casing.Upper(word.Value[..first]) + Casing.Lower(word.Value[first..]);
    });

    private static string Indent(Call call)
    {
        string indent = call.Get("width", null) as string ?? TextBuffer.Repeat(" ", call.Integer("width", 4));
        call.Budget.Read(indent);
        bool first = call.Flag("first");
        bool blank = call.Flag("blank");
        IEnumerable<string> lines = Splitting.Lines(Value.ToText(call.Subject) + "\n", keepEnds: false);
        return TextBuffer.Join(
            "\n", lines.Select((line, index) => (index == 0 ? first : blank || line != "") ? indent + line : line));
    }

    private static string Truncate(Call call)
    {
        long length = call.Integer("length", 255);
        string end = Value.ToText(call.Get("end", "..."));
        if (length < CodePoints.Count(end) || call.Integer("leeway", 5) < 0)
        {
            throw new TemplateException("'truncate' needs a length that holds its ending, and no negative leeway.");
        }

        if (Value.Length(call.Subject) - length <= call.Integer("leeway", 5))
        {
            return call.SubjectText;
        }

        string kept = CodePoints.Substring(Value.ToText(call.Subject), 0, (int)length - CodePoints.Count(end));
        return (call.Flag("killwords") || !kept.Contains(' ') ? kept : kept[..kept.LastIndexOf(' ')]) + end;
    }

    private static string Format(Call call) => PercentFormat.Apply(
        call.SubjectText, call.Named.Count > 0 ? call.Keywords : Sequence.Tuple(call.Positional), call.Budget);

    private static string UrlEncode(Call call)
    {
        if (call.Subject is not Container)
        {
            return Uri.EscapeDataString(call.SubjectText).Replace("%2F", "/");
        }

        static string Part(object? part) => Uri.EscapeDataString(Printer.Text(part)).Replace("%20", "+");

        IEnumerable<object?> pairs = (call.Subject as Mapping)?.Tuples ?? call.SubjectItems;
        return TextBuffer.Join("&", pairs.Select(pair => string.Join('=', Value.Unpack(pair, 2).Select(Part))));
    }

    [GeneratedRegex(@"[^-\s\x1c-\x1f({\[<]+")]
    private static partial Regex TitleWord();

    [GeneratedRegex(@"[\p{L}\p{N}_]+")]
    private static partial Regex Word();
}
