using System.Runtime.Intrinsics;

namespace Casp.Backend.Cpu;

/// <summary>
/// A view of memory as a quantised matrix. A panel has 16 rows, and holds four bytes of each in turn, so that a SIMD
/// register gets a lane for each row. The bf16 scales of the groups follow all the panels. It owns nothing.
/// </summary>
internal readonly unsafe struct Int8Panels(byte* data, int rows, int columns)
{
    public const int Panel = 16;

    /// <summary>The bytes from four weights of a row to its next four.</summary>
    public const int QuadStride = 4 * Panel;

    /// <summary>Rows are padded to the two registers that the widest kernel takes.</summary>
    public const int RowUnit = 2 * Panel;

    public int Rows => rows;

    public int Columns => columns;

    /// <summary>In a row.</summary>
    public int Groups { get; } = (columns + Int8Group.Size - 1) / Int8Group.Size;

    public long Bytes => AllGroups * (Int8Group.Size + sizeof(ushort));

    private long AllGroups => (long)((rows + RowUnit - 1) & -RowUnit) * Groups;

    public byte* Weights(int row) => data + ((nint)(row & -Panel) * Groups * Int8Group.Size) + (row % Panel * 4);

    /// <summary>The scale of a row's first group. That of each next one is <see cref="Panel"/> further on.</summary>
    public ushort* Scales(int row) =>
        (ushort*)(data + (AllGroups * Int8Group.Size)) + ((nint)(row & -Panel) * Groups) + (row % Panel);

    public void Write<T>(int row, T* values)
        where T : unmanaged
    {
        uint* quads = (uint*)Weights(row);
        ushort* scales = Scales(row);
        Int8Group group;
        for (int start = 0; start < columns; start += Int8Group.Size, scales += Panel)
        {
            Int8Group.OfWeights(values + start, columns - start, &group);
            *scales = (ushort)(BitConverter.SingleToUInt32Bits(group.Scale) >> 16);
            for (int i = 0; i < Int8Group.Size / 4; i++, quads += Panel)
            {
                *quads = (uint)group.Quads[i] ^ 0x80808080;
            }
        }
    }

    /// <summary>Restores some of a row's numbers. The <paramref name="first"/> is the first of a group.</summary>
    public void Read<T>(int row, int first, int count, T* values)
        where T : unmanaged
    {
        uint* quads = (uint*)Weights(row) + (first / 4 * Panel);
        ushort* scales = Scales(row) + (first / Int8Group.Size * Panel);
        float* restored = Memory.Scratch(count + Int8Group.Size);
        for (int start = 0; start < count; start += Int8Group.Size, scales += Panel)
        {
            float scale = Memory.Read(scales);
            for (int i = 0; i < Int8Group.Size; i += 16, quads += 4 * Panel)
            {
                Vector128<uint> bytes = Vector128.Create(quads[0], quads[Panel], quads[2 * Panel], quads[3 * Panel]);
                (Vector128<short> low, Vector128<short> high) =
                    Vector128.Widen((bytes ^ Vector128.Create(0x80808080)).AsSByte());
                float* target = restored + start + i;
                (Vector128.ConvertToSingle(Vector128.WidenLower(low)) * scale).Store(target);
                (Vector128.ConvertToSingle(Vector128.WidenUpper(low)) * scale).Store(target + 4);
                (Vector128.ConvertToSingle(Vector128.WidenLower(high)) * scale).Store(target + 8);
                (Vector128.ConvertToSingle(Vector128.WidenUpper(high)) * scale).Store(target + 12);
            }
        }

        Simd<Lanes>.Copy(restored, values, count);
    }
}
