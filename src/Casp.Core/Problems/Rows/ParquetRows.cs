using System.Buffers;
using System.Buffers.Binary;
using System.Text.Json;
using Parquet;

namespace Casp.Problems.Rows;

/// <summary>Reads parquet a row group at a time. Parquet.Net decodes the columns; rows are assembled here.</summary>
internal static class ParquetRows
{
    public static IEnumerable<Row> Read(ByteSource source, DataLimits limits)
    {
        string path = source.Path;
        Stream stream = source.Seekable();
        ParquetReader reader = Guard(path, () => Open(stream, path, limits));
        ParquetNode root = Guard(path, () => ParquetNode.Root(reader.Metadata!.Schema, path));
        var buffer = new ArrayBufferWriter<byte>();
        int number = 0;
        for (int group = 0; group < reader.RowGroupCount; group++)
        {
            long count = Guard(path, () => Load(reader, group, root));
            for (long i = 0; i < count; i++)
            {
                string location = $"{path}, row {++number}";
                JsonElement row = Guard(location, () => JsonBuilder.Build(buffer, root.Write));
                yield return JsonContainers.ToRow(row, location);
            }
        }
    }

    private static ParquetReader Open(Stream stream, string path, DataLimits limits)
    {
        if (SchemaSize(stream) > DataLimits.Columns)
        {
            throw DataLimits.TooManyColumns(path);
        }

        ParquetReader reader = Wait(() => ParquetReader.CreateAsync(stream));
        List<Parquet.Meta.RowGroup> groups = reader.Metadata!.RowGroups;
        if (groups.Sum(group => group.NumRows) > limits.Rows)
        {
            throw limits.TooManyRows(path);
        }

        // Runs of one value take no room in the file, so each value counts as a byte at least.
        long size = groups.SelectMany(group => group.Columns)
            .Sum(column => Math.Max(column.MetaData!.TotalUncompressedSize, column.MetaData.NumValues));
        return size <= limits.FileBytes ? reader : throw limits.FileTooLarge(path);
    }

    /// <summary>How many elements the footer's schema has. Parquet.Net walks them by unbounded recursion.</summary>
    private static int SchemaSize(Stream stream)
    {
        Span<byte> tail = stackalloc byte[8];
        stream.Seek(-tail.Length, SeekOrigin.End);
        stream.ReadExactly(tail);
        if (!tail.EndsWith("PAR1"u8))
        {
            throw new InvalidDataException("the file is cut short");
        }

        // In Thrift's compact form: a field header and the version, then a field header and the list's size.
        stream.Seek(-tail.Length - BinaryPrimitives.ReadUInt32LittleEndian(tail), SeekOrigin.End);
        using var footer = new BinaryReader(stream, System.Text.Encoding.UTF8, leaveOpen: true);
        if (footer.ReadBytes(4) is not [0x15, _, 0x19, var list])
        {
            throw new InvalidDataException("its footer is damaged");
        }

        return list >> 4 < 15 ? list >> 4 : footer.Read7BitEncodedInt();
    }

    private static long Load(ParquetReader reader, int group, ParquetNode root)
    {
        using ParquetRowGroupReader columns = reader.OpenRowGroupReader(group);
        if (columns.RowCount > 0)
        {
            foreach ((ParquetNode leaf, Parquet.Schema.DataField field) in root.Leaves.Zip(reader.Schema.DataFields))
            {
                // Parquet.Net 6.1 returns wrong values for run-length booleans, which version 2 data pages hold.
                if (columns.GetMetadata(field)?.MetaData is { Type: Parquet.Meta.Type.BOOLEAN } booleans
                    && !booleans.Encodings.Contains(Parquet.Meta.Encoding.PLAIN))
                {
                    throw new NotSupportedException("run-length booleans are not supported");
                }

                using Parquet.Data.RawColumnData data =
                    Wait(async () => await columns.ReadRawColumnDataBaseAsync(field).ConfigureAwait(false));
                leaf.Load(data);
            }
        }

        return columns.RowCount;
    }

    // On the pool, so that a caller's synchronisation context cannot deadlock.
    private static T Wait<T>(Func<Task<T>> work) => Task.Run(work).GetAwaiter().GetResult();

    // A damaged file makes the decoder throw almost any kind of exception.
    private static T Guard<T>(string location, Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception error) when (error is not InputException)
        {
            throw new InputException(
                $"{location}: cannot be read as parquet ({Excerpt.Plain(error.Message)}). "
                + "Download it again, or export it as JSON lines or as parquet with version 1 data pages.",
                error);
        }
    }
}
