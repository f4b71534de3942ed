namespace Casp.Templates.Values;

/// <summary>The result of <c>safe</c> or <c>escape</c>: a string that HTML-escapes what is added to it.</summary>
internal sealed record Markup(string Text)
{
    public static Markup Escape(object? value) => value as Markup ?? new(Printer.Text(value)
        .Replace("&", "&amp;").Replace("<", "&lt;").Replace(">", "&gt;").Replace("'", "&#39;").Replace("\"", "&#34;"));

    public static object? Unwrap(object? value) => value is Markup markup ? markup.Text : value;
}
