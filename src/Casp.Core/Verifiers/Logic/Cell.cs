using System.Text.Json;

namespace Casp.Verifiers.Logic;

/// <summary>A place in a grid, counted from 0.</summary>
internal readonly record struct Cell(int Row, int Column)
{
    /// <summary>The four cells that share a side with this one, whether or not they are in the grid.</summary>
    public Cell[] Sides => [Moved(-1, 0), Moved(1, 0), Moved(0, -1), Moved(0, 1)];

    /// <summary>The four cells that share only a corner with this one.</summary>
    public Cell[] Corners => [Moved(-1, -1), Moved(-1, 1), Moved(1, -1), Moved(1, 1)];

    /// <summary>Reads a row and a column that are counted from an origin. Null if outside a square grid.</summary>
    public static Cell? Read(JsonElement value, int size, int origin)
    {
        value = value.Unpacked();
        if (value.ValueKind != JsonValueKind.Array || value.GetArrayLength() != 2)
        {
            return null;
        }

        int? row = Numerals.Integer(value[0].ToString()) - origin;
        int? column = Numerals.Integer(value[1].ToString()) - origin;
        return row >= 0 && row < size && column >= 0 && column < size ? new Cell(row.Value, column.Value) : null;
    }

    public Cell Moved(int rows, int columns) => new(Row + rows, Column + columns);
}
