using System.Reflection;
using System.Text.Json;
using System.Text.Unicode;
using Parquet.Data;

namespace Casp.Problems.Rows;

/// <summary>Writes the values of a parquet column as JSON.</summary>
internal static class ParquetValues
{
    private static readonly MethodInfo Typed =
        typeof(ParquetValues).GetMethod(nameof(TypedWriter), BindingFlags.NonPublic | BindingFlags.Static)!;

    /// <summary>A function that writes the next value each time. It outlives <paramref name="data"/>.</summary>
    /// <param name="data">The column.</param>
    /// <param name="count">How many values are not null, if some may be.</param>
    public static Action<Utf8JsonWriter> Writer(RawColumnData data, int? count) => (Action<Utf8JsonWriter>)Typed
        .MakeGenericMethod(data.GetType().GenericTypeArguments)
        .Invoke(null, BindingFlags.DoNotWrapExceptions, null, [data, count], null)!;

    private static Action<Utf8JsonWriter> TypedWriter<T>(RawColumnData<T> data, int? count)
        where T : struct
    {
        T[] values = data.Values[..(count ?? data.Values.Length)].ToArray();
        int next = 0;
        return writer => Write(writer, values[next++]);
    }

    private static void Write<T>(Utf8JsonWriter writer, T value)
    {
        switch (value)
        {
            case ReadOnlyMemory<char> text:
                JsonBuilder.WriteString(writer, text.Span);
                break;
            case ReadOnlyMemory<byte> bytes when Utf8.IsValid(bytes.Span):
                writer.WriteStringValue(bytes.Span);
                break;
            case ReadOnlyMemory<byte> bytes:
                writer.WriteBase64StringValue(bytes.Span);
                break;
            case double.NaN or float.NaN:
                writer.WriteNullValue();
                break;
            case double.PositiveInfinity or float.PositiveInfinity:
                writer.WriteRawValue(JsonText.Infinity);
                break;
            case double.NegativeInfinity or float.NegativeInfinity:
                writer.WriteRawValue($"-{JsonText.Infinity}");
                break;
            case double or float:
                // A test's arguments go to Python, for which 2.0 and 2 differ.
                string number = JsonSerializer.Serialize(value);
                writer.WriteRawValue(number.AsSpan().ContainsAny('.', 'E') ? number : $"{number}.0");
                break;
            default:
                JsonSerializer.Serialize(writer, value);
                break;
        }
    }
}
