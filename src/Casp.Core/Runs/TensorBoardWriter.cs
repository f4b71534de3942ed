using System.Numerics;
using System.Text;

namespace Casp.Runs;

/// <summary>Writes scalars as TensorBoard reads them: <c>Event</c> protocol buffers in TFRecord frames.</summary>
internal sealed class TensorBoardWriter : IDisposable
{
    private readonly BinaryWriter _file;

    /// <summary>Replaces the folder's events, so that a resumed run shows each step once.</summary>
    public TensorBoardWriter(string folder)
    {
        Directory.CreateDirectory(folder);
        Array.ForEach(Directory.GetFiles(folder, "events.out.tfevents.*.casp"), File.Delete);
        string name = $"events.out.tfevents.{DateTimeOffset.UtcNow.ToUnixTimeSeconds()}.casp";
        _file = new BinaryWriter(new FileStream(Path.Combine(folder, name), FileMode.Create, FileAccess.Write));
        WriteEvent(0, Field(3, "brain.Event:2"u8.ToArray()));
    }

    /// <summary>CRC-32C, rotated and offset as TFRecord asks.</summary>
    public static uint MaskedCrc(ReadOnlySpan<byte> bytes)
    {
        uint crc = uint.MaxValue;
        foreach (byte next in bytes)
        {
            crc = BitOperations.Crc32C(crc, next);
        }

        return BitOperations.RotateRight(~crc, 15) + 0xA282EAD8;
    }

    // Event.summary is field 5, Summary.value 1, Value.tag 1 and Value.simple_value 2, a float.
    public void Write(StepRecord record)
    {
        static byte[] Value(string tag, float number) =>
            Field(1, [.. Field(1, Encoding.UTF8.GetBytes(tag)), (2 << 3) | 5, .. BitConverter.GetBytes(number)]);

        WriteEvent(record.Step, Field(5, [.. record.Values.SelectMany(each => Value(each.Key, (float)each.Value))]));
    }

    public void Dispose() => _file.Dispose();

    private static byte[] Field(int number, byte[] bytes) =>
        [(byte)((number << 3) | 2), .. Varint(bytes.Length), .. bytes];

    private static byte[] Varint(int value) =>
        value < 0x80 ? [(byte)value] : [(byte)(value | 0x80), .. Varint(value >> 7)];

    // Event.wall_time is field 1, a double, and Event.step is 2.
    private void WriteEvent(int step, byte[] contents)
    {
        double now = DateTimeOffset.UtcNow.ToUnixTimeMilliseconds() / 1000.0;
        byte[] message = [(1 << 3) | 1, .. BitConverter.GetBytes(now), 2 << 3, .. Varint(step), .. contents];
        foreach (byte[] part in (byte[][])[BitConverter.GetBytes((long)message.Length), message])
        {
            _file.Write(part);
            _file.Write(MaskedCrc(part));
        }

        _file.Flush();
    }
}
