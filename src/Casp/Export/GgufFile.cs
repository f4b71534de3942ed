using System.Text;
using Casp.Models;
using static TorchSharp.torch;

namespace Casp.Export;

/// <summary>Version 3 of the GGUF format: typed metadata, a list of tensors, and each tensor's bytes.</summary>
internal sealed class GgufFile
{
    private const int Alignment = 32;

    /// <summary>Each value is a uint, an int, a float, a bool, a string, or an array of one of those.</summary>
    public OrderedDictionary<string, object> Metadata { get; } = [];

    public List<(NamedTensor Tensor, ScalarType Type)> Tensors { get; } = [];

    /// <summary>Returns when the file is on the disk.</summary>
    public void Write(string path)
    {
        using FileStream file = File.Create(path);
        using var writer = new BinaryWriter(file);
        writer.Write("GGUF"u8);
        writer.Write(3u);
        writer.Write((long)Tensors.Count);
        writer.Write((long)Metadata.Count);
        foreach ((string key, object value) in Metadata)
        {
            WriteValue(writer, key);
            writer.Write(CodeOf(value.GetType()));
            WriteValue(writer, value);
        }

        long offset = 0;
        foreach ((NamedTensor tensor, ScalarType type) in Tensors)
        {
            WriteValue(writer, tensor.Name);
            writer.Write(tensor.Shape.Length);

            // GGUF lists the dimension that varies fastest first.
            foreach (long length in Enumerable.Reverse(tensor.Shape))
            {
                writer.Write(length);
            }

            writer.Write(type switch { ScalarType.Float32 => 0, ScalarType.Float16 => 1, _ => 30 });
            writer.Write(offset);
            offset += tensor.Bytes(type);
            offset += Padding(offset);
        }

        file.Write(new byte[Padding(file.Position)]);
        foreach ((NamedTensor tensor, ScalarType type) in Tensors)
        {
            tensor.WriteTo(file, type);
            file.Write(new byte[Padding(file.Position)]);
        }

        file.Flush(flushToDisk: true);
    }

    private static long Padding(long position) => -position & (Alignment - 1);

    private static int CodeOf(Type type) => Type.GetTypeCode(type) switch
    {
        TypeCode.UInt32 => 4,
        TypeCode.Int32 => 5,
        TypeCode.Single => 6,
        TypeCode.Boolean => 7,
        TypeCode.String => 8,
        _ when type.IsArray => 9,
        _ => throw new ArgumentException($"GGUF metadata cannot hold a {type.Name}.", nameof(type)),
    };

    private static void WriteValue(BinaryWriter writer, object value)
    {
        switch (value)
        {
            case uint number:
                writer.Write(number);
                break;
            case int number:
                writer.Write(number);
                break;
            case float number:
                writer.Write(number);
                break;
            case bool flag:
                writer.Write(flag);
                break;
            case string text:
                byte[] bytes = Encoding.UTF8.GetBytes(text);
                writer.Write(bytes.LongLength);
                writer.Write(bytes);
                break;
            case Array items:
                writer.Write(CodeOf(items.GetType().GetElementType()!));
                writer.Write(items.LongLength);
                foreach (object item in items)
                {
                    WriteValue(writer, item);
                }

                break;
        }
    }
}
