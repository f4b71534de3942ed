using System.Text;

namespace Casp.Templates.Values;

/// <summary>Builds text that cannot outgrow the size limit.</summary>
internal sealed class TextBuffer
{
    private readonly StringBuilder _text = new();

    public static string Join(string separator, IEnumerable<string> parts)
    {
        var buffer = new TextBuffer();
        buffer.AppendEach(parts, separator, buffer.Append);
        return buffer.ToString();
    }

    public static string Repeat(string part, long count) => Limits.CheckSize((double)part.Length * count) == 0
        ? ""
        : new StringBuilder().Insert(0, part, (int)count).ToString();

    public void Append(string part)
    {
        Limits.CheckSize((double)_text.Length + part.Length);
        _text.Append(part);
    }

    public void AppendEach<T>(IEnumerable<T> items, string separator, Action<T> append)
    {
        string before = "";
        foreach (T item in items)
        {
            Append(before);
            append(item);
            before = separator;
        }
    }

    public override string ToString() => _text.ToString();
}
