using System.Text.Json;
using Parquet.Data;
using Parquet.Meta;

namespace Casp.Problems.Rows;

/// <summary>
/// One element of a parquet schema, which writes its part of each row as JSON. Parquet stores only the leaves: with
/// each value, a definition level says how much of its path exists and a repetition level says which list goes on.
/// </summary>
internal sealed class ParquetNode
{
    private readonly SchemaElement _element;
    private readonly int _definition;
    private readonly int _repetition;
    private readonly ParquetNode[] _children;
    private readonly ParquetNode[] _leaves;

    // A leaf's column in the current row group. Values are stored only where they exist.
    private int[] _definitions = [];
    private int[] _repetitions = [];
    private Action<Utf8JsonWriter>? _writeNextValue;
    private int _position;

    private ParquetNode(Queue<SchemaElement> schema, ParquetNode? parent, int depth, string path)
    {
        if (depth > DataLimits.Depth)
        {
            throw DataLimits.TooDeep(path);
        }

        _element = schema.Dequeue();
        if (parent is not null)
        {
            _definition = parent._definition + (_element.RepetitionType == FieldRepetitionType.REQUIRED ? 0 : 1);
            _repetition = parent._repetition + (IsRepeated ? 1 : 0);
        }

        List<ParquetNode> children = [];
        while (children.Count < _element.NumChildren)
        {
            children.Add(new ParquetNode(schema, this, depth + 1, path));
        }

        _children = [.. children];
        _leaves = children.Count == 0 ? [this] : [.. children.SelectMany(child => child._leaves)];
    }

    public IReadOnlyList<ParquetNode> Leaves => _leaves;

    private bool IsRepeated => _element.RepetitionType == FieldRepetitionType.REPEATED;

    private bool IsPresent => _definition == 0 || _leaves[0]._definitions[_leaves[0]._position] >= _definition;

    private bool Continues => _leaves[0] is var leaf && leaf._position < leaf._repetitions.Length
        && leaf._repetitions[leaf._position] == _repetition;

    public static ParquetNode Root(IEnumerable<SchemaElement> schema, string path) => new(new(schema), null, 0, path);

    /// <summary>Gives a leaf its column of the next row group.</summary>
    public void Load(RawColumnData data)
    {
        _definitions = _definition > 0 ? data.DefinitionLevels.ToArray() : [];
        _repetitions = _repetition > 0 ? data.RepetitionLevels.ToArray() : [];
        _position = 0;
        _writeNextValue = ParquetValues.Writer(data, _definition > 0 ? _definitions.Count(_definition) : null);
    }

    /// <summary>Writes the next value of this element, which must exist, and moves past it.</summary>
    public void Write(Utf8JsonWriter writer)
    {
        if (_children is [{ IsRepeated: true } items]
            && (_element.ConvertedType is ConvertedType.LIST || _element.LogicalType?.LIST is not null))
        {
            // Older writers repeat the item itself, and newer ones a wrapper round it.
            bool wrapped = items._children.Length == 1 && items._element.Name != "array"
                && items._element.Name != $"{_element.Name}_tuple";
            writer.WriteStartArray();
            items.Repeat(writer, wrapped ? items._children[0].WriteField : items.Write);
            writer.WriteEndArray();
        }
        else if (_children is [{ IsRepeated: true, _children: [var key, var value] } pairs]
            && (_element.ConvertedType is ConvertedType.MAP || _element.LogicalType?.MAP is not null))
        {
            writer.WriteStartObject();
            pairs.Repeat(writer, _ =>
            {
                writer.WritePropertyName(CellText.Of(JsonBuilder.Build(new(), key.WriteField)));
                value.WriteField(writer);
            });
            writer.WriteEndObject();
        }
        else if (_children.Length > 0)
        {
            writer.WriteStartObject();
            foreach (ParquetNode child in _children)
            {
                writer.WritePropertyName(child._element.Name);
                child.WriteField(writer);
            }

            writer.WriteEndObject();
        }
        else
        {
            _writeNextValue!(writer);
            _position++;
        }
    }

    private void WriteField(Utf8JsonWriter writer)
    {
        if (IsRepeated)
        {
            writer.WriteStartArray();
            Repeat(writer, Write);
            writer.WriteEndArray();
        }
        else if (IsPresent)
        {
            Write(writer);
        }
        else
        {
            writer.WriteNullValue();
            SkipAbsent();
        }
    }

    private void Repeat(Utf8JsonWriter writer, Action<Utf8JsonWriter> writeItem)
    {
        if (!IsPresent)
        {
            SkipAbsent();
            return;
        }

        do
        {
            writeItem(writer);
        }
        while (Continues);
    }

    // A null or an empty list takes one entry in every leaf below it.
    private void SkipAbsent()
    {
        foreach (ParquetNode leaf in _leaves)
        {
            leaf._position++;
        }
    }
}
