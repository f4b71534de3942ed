using System.Globalization;
using System.Text;

namespace Casp.Problems.Rows;

/// <summary>Chooses a file's encoding. Code pages cannot be told apart, so they are never guessed.</summary>
internal static class TextEncodings
{
    /// <summary>An encoding that throws on bad bytes. What the file marks wins over what the user named.</summary>
    public static Encoding Choose(ReadOnlySpan<byte> head, string? named)
    {
        Encoding fallback = Named(named ?? "utf-8");
        return head switch
        {
            [0xEF, 0xBB, 0xBF, ..] => Named("utf-8"),
            [0xFF, 0xFE, 0, 0, ..] => Named("utf-32"),
            [0, 0, 0xFE, 0xFF, ..] => Named("utf-32BE"),
            [0xFF, 0xFE, ..] or [not 0, 0, not 0, 0, ..] => Named("utf-16"),
            [0xFE, 0xFF, ..] or [0, not 0, 0, not 0, ..] => Named("utf-16BE"),
            _ => fallback,
        };
    }

    private static Encoding Named(string name)
    {
        string spelling = name.Trim().ToLowerInvariant().Replace('_', '-') switch
        {
            "utf8" or "utf-8-sig" => "utf-8",
            "utf16" => "utf-16",
            "latin-1" => "latin1",
            "mac-roman" or "macroman" => "macintosh",
            var other => other,
        };
        EncoderFallback write = EncoderFallback.ExceptionFallback;
        DecoderFallback read = DecoderFallback.ExceptionFallback;
        EncodingProvider pages = CodePagesEncodingProvider.Instance;
        try
        {
            return int.TryParse(spelling.AsSpan().TrimStart("cp"), CultureInfo.InvariantCulture, out int page)
                ? pages.GetEncoding(page, write, read) ?? Encoding.GetEncoding(page, write, read)
                : pages.GetEncoding(spelling, write, read) ?? Encoding.GetEncoding(spelling, write, read);
        }
        catch (Exception error) when (error is ArgumentException or NotSupportedException)
        {
            throw new InputException(
                $"{Spelling.Of("--encoding", "reader.encoding")} {Excerpt.Quote(name)} is unknown. "
                + "Use a name such as utf-8, windows-1252 or gbk.",
                error);
        }
    }
}
