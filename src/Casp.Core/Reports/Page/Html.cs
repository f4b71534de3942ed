using System.Globalization;
using System.Net;
using System.Text;
using System.Text.RegularExpressions;

namespace Casp.Reports.Page;

/// <summary>Builds markup. Only literals are markup: every interpolated value is escaped.</summary>
internal sealed partial class Html
{
    private readonly StringBuilder _text = new();

    public void Add(FormattableString markup) => _text.AppendFormat(
        CultureInfo.InvariantCulture,
        markup.Format,
        [.. markup.GetArguments().Select(value => value is int or long or double ? value : Escape($"{value}"))]);

    /// <summary>Adds an opening tag now, and the closing one when the result is disposed.</summary>
    public Element Open(FormattableString tag)
    {
        Add(tag);
        return new Element(this, tag.Format[1..tag.Format.IndexOfAny([' ', '>'])]);
    }

    /// <summary>Adds text that holds models' names. A page may break those anywhere but inside a number.</summary>
    public void AddWithNames(string text)
    {
        foreach ((int index, string part) in Fragile().Split(text).Index())
        {
            Add(index % 2 == 0 ? (FormattableString)$"{part}" : $"<wbr><span class='number'>{part}</span>");
        }
    }

    /// <summary>Adds a style sheet of this assembly.</summary>
    public void AddResource(string name) => _text.Append(EmbeddedText.Read(name));

    public override string ToString() => _text.ToString();

    private static string Escape(string text) => WebUtility.HtmlEncode(VisibleText.Of(text));

    // A number with an exponent, at whose sign a line could break, or one that ends a long word such as key=0.05.
    [GeneratedRegex(@"([0-9][0-9.]*e[-+]?[0-9]+|(?<=[\w.][=_-])[0-9][0-9.]*[0-9])")]
    private static partial Regex Fragile();

    internal readonly struct Element(Html html, string name) : IDisposable
    {
        public void Dispose() => html._text.Append("</").Append(name).Append('>');
    }
}
