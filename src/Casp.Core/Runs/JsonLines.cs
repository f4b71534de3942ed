using System.Text;
using System.Text.Json;

namespace Casp.Runs;

/// <summary>
/// A file that grows by a JSON line at a time. A last line without its newline is a crash's, and is ignored.
/// </summary>
internal static class JsonLines
{
    public static IEnumerable<T> Read<T>(string path, Func<string, T>? parse = null)
    {
        if (!File.Exists(path))
        {
            yield break;
        }

        using var file = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite);
        long whole = WholeLength(file);
        file.Position = 0;
        var line = new MemoryStream();
        for (long position = 0, number = 1; position < whole; position++)
        {
            int next = file.ReadByte();
            if (next != '\n')
            {
                line.WriteByte((byte)next);
                continue;
            }

            string text = Encoding.UTF8.GetString(line.GetBuffer(), 0, (int)line.Length).TrimStart('\uFEFF');
            if (!string.IsNullOrWhiteSpace(text))
            {
                yield return Parse(text, parse, $"{path}:{number}");
            }

            line.SetLength(0);
            number++;
        }
    }

    /// <summary>Replaces a whole file.</summary>
    public static void Write<T>(string path, IEnumerable<T> lines) => StoredFormat.WriteText(path, writer =>
    {
        foreach (T line in lines)
        {
            writer.WriteLine(JsonSerializer.Serialize(line, StoredFormat.Compact));
        }
    });

    /// <summary>Opens a file for more lines, after its last whole one.</summary>
    public static StreamWriter Append(string path)
    {
        var file = new FileStream(path, FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.Read);
        file.SetLength(WholeLength(file));
        file.Seek(0, SeekOrigin.End);
        return new StreamWriter(file) { NewLine = "\n" };
    }

    private static T Parse<T>(string line, Func<string, T>? parse, string location)
    {
        try
        {
            return parse is null
                ? JsonSerializer.Deserialize<T>(line, StoredFormat.Compact) ?? throw new JsonException()
                : parse(line);
        }
        catch (Exception e) when (e is JsonException or InvalidOperationException or KeyNotFoundException
            or FormatException)
        {
            throw new InputException($"{location}: this line is damaged. Delete it to go on.", e);
        }
    }

    private static long WholeLength(FileStream file)
    {
        for (long end = file.Length; end > 0; end--)
        {
            file.Position = end - 1;
            if (file.ReadByte() == '\n')
            {
                return end;
            }
        }

        return 0;
    }
}
