using System.Runtime.InteropServices;
using System.Security.Cryptography;
using System.Text.Json;

namespace Casp.Problems;

/// <summary>
/// Finds the rows of one set that repeat an earlier row in everything but its id. It keeps a hash of each distinct row,
/// and nothing of a copy.
/// </summary>
internal sealed class RowCopies(DataOptions options, Action<Notice> log)
{
    /// <summary>A large set gets its warning after this many rows, before its copies have filled the memory.</summary>
    private const int RowsBeforeWarning = 100_000;

    /// <summary>Where verl's files keep a row's id.</summary>
    private const string Extras = "extra_info";

    private readonly HashSet<UInt128> _seen = [];
    private readonly HashSet<string> _ids = IdColumns(options);
    private int _rows;
    private string? _firstCopy;
    private bool _warned;

    /// <summary>Counts the row, and says whether it is a copy that the user wants dropped.</summary>
    public bool Drops(Row row)
    {
        _rows++;
        if (_seen.Add(Hash(row)))
        {
            return false;
        }

        _firstCopy ??= row.Location;
        if (_rows >= RowsBeforeWarning)
        {
            WarnIfMost("the first ");
        }

        return options.DropCopies;
    }

    /// <summary>Call this after the set's last row.</summary>
    public void Finish() => WarnIfMost("");

    private static HashSet<string> IdColumns(DataOptions options)
    {
        // The last three are what pandas makes of its index.
        HashSet<string> ids =
            new([.. ColumnNames.Id, "__index_level_0__", "Unnamed: 0", "column 1"], ColumnNames.Comparer);
        ids.ExceptWith(options.NamedColumns().Select(named => named.Column));
        if (options.IdColumn is { } named)
        {
            ids.Add(named.StartsWith(Extras + ".", StringComparison.Ordinal) ? named[(Extras.Length + 1)..] : named);
        }

        return ids;
    }

    private void WarnIfMost(string which)
    {
        int copies = _rows - _seen.Count;
        if (!_warned && !options.DropCopies && copies > _seen.Count)
        {
            _warned = true;
            log(Notice.Warning(
                $"{copies:N0} of {which}{_rows:N0} rows are copies of an earlier row, such as {_firstCopy}. To keep "
                + $"one of each, add {Spelling.Set("reader.drop_copies=true")}."));
        }
    }

    private UInt128 Hash(Row row)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        void Add(string name, JsonElement value)
        {
            if (!_ids.Contains(name))
            {
                // JSON text never holds a zero byte.
                hash.AppendData(MemoryMarshal.AsBytes(name.AsSpan()));
                hash.AppendData(JsonMarshal.GetRawUtf8Value(value));
                hash.AppendData([0]);
            }
        }

        foreach ((string name, JsonElement value) in row.Columns)
        {
            if (name != Extras || value.ValueKind != JsonValueKind.Object)
            {
                Add(name, value);
                continue;
            }

            foreach (JsonProperty member in value.EnumerateObject())
            {
                Add(member.Name, member.Value);
            }
        }

        return BitConverter.ToUInt128(hash.GetHashAndReset());
    }
}
