using System.Buffers.Binary;
using System.IO.Compression;

namespace Casp.Verifiers.Code;

/// <summary>LiveCodeBench's private tests: base64 of zlib of a pickle of one string. Nothing is unpickled.</summary>
internal static class PackedTests
{
    private const int MaxBytes = 1 << 30;

    /// <summary>The string's UTF-8. Throws <see cref="FormatException"/> for anything else.</summary>
    public static byte[] Unpack(string packed)
    {
        try
        {
            using var pickle = new ZLibStream(
                new MemoryStream(Convert.FromBase64String(packed)), CompressionMode.Decompress);
            return ReadString(pickle);
        }
        catch (Exception error) when (error is InvalidDataException or EndOfStreamException or FormatException)
        {
            throw new FormatException("it is neither JSON nor a compressed string of at most 1 GB", error);
        }
    }

    private static byte[] ReadString(Stream pickle)
    {
        if (pickle.ReadByte() != 0x80)
        {
            throw new InvalidDataException();
        }

        _ = pickle.ReadByte(); // The protocol's version.
        int opcode = pickle.ReadByte();
        if (opcode == 0x95)
        {
            _ = ReadNumber(pickle, 8); // A frame's length.
            opcode = pickle.ReadByte();
        }

        ulong length = opcode switch
        {
            0x8C => ReadNumber(pickle, 1),
            0x58 => ReadNumber(pickle, 4),
            0x8D => ReadNumber(pickle, 8),
            _ => throw new InvalidDataException(),
        };
        byte[] text = length <= MaxBytes ? new byte[length] : throw new InvalidDataException();
        pickle.ReadExactly(text);
        return text;
    }

    private static ulong ReadNumber(Stream pickle, int size)
    {
        Span<byte> bytes = stackalloc byte[8];
        pickle.ReadExactly(bytes[..size]);
        return BinaryPrimitives.ReadUInt64LittleEndian(bytes);
    }
}
