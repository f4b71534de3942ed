using System.Text;

namespace Casp.Problems.Rows;

/// <summary>A sliding view of a text file that knows its line, so that a large file is never held whole.</summary>
internal sealed class TextWindow
{
    private const int Chunk = 1 << 16;

    private readonly ByteSource _source;
    private readonly Encoding _encoding;
    private readonly Decoder _decoder;
    private readonly int _limit;
    private readonly byte[] _bytes = new byte[Chunk];
    private char[] _chars = [];
    private int _start;
    private int _end;
    private bool _afterReturn;

    public TextWindow(ByteSource source, DataOptions options)
    {
        _source = source;
        _limit = options.Limits.RowCharacters;
        _encoding = TextEncodings.Choose(source.Head, options.Encoding);
        _decoder = _encoding.GetDecoder();
        if (_encoding is not (UnicodeEncoding or UTF32Encoding) && source.Head.IndexOf("\0\0"u8) is >= 0 and < 16)
        {
            throw new InputException($"{Path}: is not a text file. Use JSON, CSV, parquet, Arrow or Excel.");
        }

        Grow();
        Advance(Text is ['\uFEFF', ..] ? 1 : 0);
    }

    public string Path => _source.Path;

    public string Name => _source.Name;

    public string EncodingName => _encoding.WebName.Replace("utf", "UTF", StringComparison.Ordinal);

    /// <summary>The line on which <see cref="Text"/> starts, from 1.</summary>
    public long Line { get; private set; } = 1;

    public string Location => $"{Path}:{Line}";

    /// <summary>What has been decoded and not yet consumed.</summary>
    public ReadOnlySpan<char> Text => _chars.AsSpan(_start, _end - _start);

    /// <summary>Whether <see cref="Text"/> reaches the end of the file.</summary>
    public bool IsComplete { get; private set; }

    /// <summary>Counts line ends of all three kinds.</summary>
    public static int CountLines(ReadOnlySpan<char> text) => text.Count('\n') + text.Count('\r') - text.Count("\r\n");

    /// <summary>Doubles the text in view, so that scanning a row afresh after each call stays linear.</summary>
    public void Grow()
    {
        int held = _end - _start;
        if (held > _limit)
        {
            throw new InputException(
                $"{Location}: the row is longer than {_limit:N0} characters, the limit. Shorten or remove it.");
        }

        int wanted = (int)Math.Min(Math.Max(2L * held, Chunk), _limit + 1L);
        int room = wanted + _encoding.GetMaxCharCount(Chunk);
        char[] target = room > _chars.Length ? GC.AllocateUninitializedArray<char>(room) : _chars;
        Text.CopyTo(target);
        (_chars, _start, _end) = (target, 0, held);
        while (_end < wanted && !IsComplete)
        {
            Decode();
        }
    }

    /// <summary>The next characters: as many as asked for, unless the file ends first.</summary>
    public ReadOnlySpan<char> Peek(int count)
    {
        while (_end - _start < count && !IsComplete)
        {
            Grow();
        }

        return Text[..Math.Min(count, _end - _start)];
    }

    public void Advance(int count)
    {
        if (count > 0)
        {
            ReadOnlySpan<char> passed = Text[..count];
            Line += CountLines(passed) - (_afterReturn && passed[0] == '\n' ? 1 : 0);
            _afterReturn = passed[^1] == '\r';
            _start += count;
        }
    }

    /// <summary>Moves past the next line end.</summary>
    public void SkipLine()
    {
        while (!Peek(1).IsEmpty && Text.IndexOfAny('\r', '\n') < 0)
        {
            Advance(Text.Length);
        }

        Advance(Text.IndexOfAny('\r', '\n') + 1);
        Advance(_afterReturn && Peek(1) is "\n" ? 1 : 0);
    }

    private void Decode()
    {
        int count = _source.Read(_bytes, 0, Chunk);
        IsComplete = count == 0;
        try
        {
            _end += _decoder.GetChars(_bytes.AsSpan(0, count), _chars.AsSpan(_end), flush: IsComplete);
        }
        catch (DecoderFallbackException error)
        {
            var lenient = (Encoding)_encoding.Clone();
            lenient.DecoderFallback = DecoderFallback.ReplacementFallback;
            long line = Line + CountLines($"{Text}{lenient.GetString(_bytes, 0, Math.Clamp(error.Index, 0, count))}");
            throw new InputException(
                $"{Path}:{line}: byte 0x{Convert.ToHexString(error.BytesUnknown ?? [])} is not valid {EncodingName}. "
                + "Save the file as UTF-8, or name its encoding, such as "
                + $"{Spelling.Of("--encoding", "reader.encoding", "windows-1252")}.",
                error);
        }
    }
}
