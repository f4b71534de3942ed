using System.Text;

namespace Casp.Problems.Rows;

/// <summary>Recognises files that are easily mistaken for data, so that the message can say what they are.</summary>
internal static class ForeignFormats
{
    private const string Download = "Download the data file itself";

    private static readonly (int Offset, string Signature, string Message)[] Kinds =
    [
        (0, "PK\x03\x04", "an archive or a workbook inside an archive. Unpack it first"),
        (0, "\x1F\x8B", "compressed twice. Unpack it first"),
        (0, "\x28\xB5\x2F\xFD", "compressed with zstd. Unpack it first"),
        (0, "\xFD" + "7zXZ", "compressed with xz. Unpack it first"),
        (4, "1AY&SY", "compressed with bzip2. Unpack it first"),
        (257, "ustar\0", "a tar archive. Unpack it first"),
        (257, "ustar  \0", "a tar archive. Unpack it first"),
        (0, "FEA1", "a Feather file of version 1. Save it again, with to_feather() or to_parquet()"),
        (0, "version https://git-lfs", $"a Git LFS pointer. {Download}, with `git lfs pull`"),
        (0, "<!DOCTYPE", $"a web page. {Download}"),
        (0, "<html", $"a web page. {Download}"),
        (0, "%PDF", "a PDF. Put the problems in a JSON lines or CSV file"),
    ];

    /// <summary>Runs a library's decoder, which a damaged file makes throw almost any kind of exception.</summary>
    public static T Decode<T>(string path, string format, Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception error) when (error is not (InputException or OperationCanceledException))
        {
            throw new InputException(
                $"{path}: cannot be read as {format} ({Excerpt.Plain(error.Message, 160)}). Download or save it again, "
                + "or export it as JSON lines or CSV.",
                error);
        }
    }

    public static void Refuse(ByteSource source)
    {
        string head = Encoding.Latin1.GetString(source.Head);
        foreach ((int offset, string signature, string message) in Kinds)
        {
            if (head.Length > offset && head.AsSpan(offset).StartsWith(signature, StringComparison.OrdinalIgnoreCase))
            {
                throw new InputException($"{source.Path}: is {message}.");
            }
        }
    }
}
