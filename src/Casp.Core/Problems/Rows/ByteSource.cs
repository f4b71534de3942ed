using System.Buffers.Binary;
using System.IO.Compression;

namespace Casp.Problems.Rows;

/// <summary>The bytes of a file or pipe, unpacked if they are gzip, within the limits on size.</summary>
internal sealed class ByteSource : IDisposable
{
    private readonly Stream _file;
    private readonly DataLimits _limits;
    private readonly byte[] _head;
    private readonly Stream _content;
    private long _total;

    private ByteSource(string path, Stream file, DataLimits limits)
    {
        Path = path;
        _file = _content = file;
        _limits = limits;
        _head = ReadHead();
        IsGzip = _head is [0x1f, 0x8b, ..];
        if (IsGzip)
        {
            _content = new GZipStream(file, CompressionMode.Decompress, leaveOpen: true);
            _head = ReadHead();
            _content.Dispose();
            _content = new GZipStream(file, CompressionMode.Decompress, leaveOpen: true);
        }
    }

    public string Path { get; }

    public bool IsGzip { get; }

    /// <summary>The first bytes of the content. <see cref="Read"/> returns them too.</summary>
    public ReadOnlySpan<byte> Head => _head;

    public static ByteSource Open(string path, DataLimits limits)
    {
        if (!File.Exists(path))
        {
            throw new InputException(Directory.Exists(path)
                ? $"{path}: is a folder. Name a file in it."
                : $"{path}: no such file or folder. Check the path.");
        }

        Stream? file = null;
        try
        {
            file = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite);
            if (!file.CanSeek)
            {
                using Stream pipe = file;
                file = Buffer(pipe.Read, path);
            }

            ByteSource source = file.Length <= limits.FileBytes
                ? new ByteSource(path, file, limits)
                : throw limits.FileTooLarge(path);
            file = null;
            return source;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or InvalidDataException)
        {
            throw Unreadable(path, error);
        }
        finally
        {
            file?.Dispose();
        }
    }

    /// <summary>Reads the next bytes; 0 at the end.</summary>
    public int Read(byte[] buffer, int offset, int count)
    {
        try
        {
            int read = _content.Read(buffer, offset, count);
            _total += read;
            if (_total > _limits.FileBytes)
            {
                throw _limits.FileTooLarge(Path);
            }

            if (IsGzip)
            {
                CheckGzip(ended: read == 0);
            }

            return read;
        }
        catch (Exception error) when (error is IOException or InvalidDataException)
        {
            throw Unreadable(Path, error);
        }
    }

    /// <summary>The whole content, for a format that is not read from front to back.</summary>
    public Stream Seekable() => IsGzip ? Buffer(Read, Path) : _file;

    public void Dispose()
    {
        _content.Dispose();
        _file.Dispose();
    }

    private static MemoryStream Buffer(Func<byte[], int, int, int> read, string path)
    {
        var memory = new MemoryStream();
        byte[] chunk = new byte[1 << 16];
        for (int count; (count = read(chunk, 0, chunk.Length)) > 0;)
        {
            memory.Write(chunk, 0, count);
            if (memory.Length > 1 << 30)
            {
                throw new InputException($"{path}: is too large to hold in memory. Save it as a plain file.");
            }
        }

        memory.Position = 0;
        return memory;
    }

    private static InputException Unreadable(string path, Exception error) => new(
        error is InvalidDataException
            ? $"{path}: the gzip data is damaged or cut short. Download or compress it again."
            : $"{path}: cannot be read. {error.Message}",
        error);

    private byte[] ReadHead()
    {
        byte[] head = new byte[512];
        int count = _content.ReadAtLeast(head, head.Length, throwOnEndOfStream: false);
        _file.Position = 0;
        return head[..count];
    }

    private void CheckGzip(bool ended)
    {
        if (_total > _limits.GzipAllowance && _total / _limits.GzipRatio > _file.Position)
        {
            throw new InputException(
                $"{Path}: unpacks to more than {_limits.GzipRatio} times its size. If that is meant, unpack it first.");
        }

        if (ended)
        {
            // GZipStream takes a cut-off file for a complete one. A complete one ends in its last member's size.
            Span<byte> trailer = stackalloc byte[4];
            _file.Seek(-trailer.Length, SeekOrigin.End);
            _file.ReadExactly(trailer);
            if (BinaryPrimitives.ReadUInt32LittleEndian(trailer) > _total)
            {
                throw new InvalidDataException();
            }
        }
    }
}
