using System.Text;

namespace Casp.Problems.Rows;

/// <summary>Recognises files that are easily mistaken for data, so that the message can say what they are.</summary>
internal static class ForeignFormats
{
    private const string Spreadsheet = "Save the sheet as CSV UTF-8";
    private const string Download = "Download the data file itself";

    private static readonly (int Offset, string Signature, string Message)[] Kinds =
    [
        (0, "PK\x03\x04", $"an Excel workbook or a zip archive. {Spreadsheet}, or unpack the archive"),
        (0, "\xD0\xCF\x11\xE0", $"an Excel workbook. {Spreadsheet}"),
        (0, "\x28\xB5\x2F\xFD", "compressed with zstd. Unpack it first"),
        (0, "\xFD" + "7zXZ", "compressed with xz. Unpack it first"),
        (4, "1AY&SY", "compressed with bzip2. Unpack it first"),
        (257, "ustar\0", "a tar archive. Unpack it first"),
        (257, "ustar  \0", "a tar archive. Unpack it first"),
        (0, "ARROW1", "an Arrow file. Export it with to_parquet() or to_json()"),
        (0, "\xFF\xFF\xFF\xFF", "an Arrow file. Export it with to_parquet() or to_json()"),
        (0, "version https://git-lfs", $"a Git LFS pointer. {Download}, with `git lfs pull`"),
        (0, "<!DOCTYPE", $"a web page. {Download}"),
        (0, "<html", $"a web page. {Download}"),
        (0, "%PDF", "a PDF. Put the problems in a JSON lines or CSV file"),
    ];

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
