namespace Casp.Templates.Values;

/// <summary>Python's dict: keys in the order of their first insertion.</summary>
internal sealed class Mapping : Container
{
    private readonly OrderedDictionary<Key, object?> _entries = [];

    public Mapping(IEnumerable<(object? Key, object? Value)> pairs)
    {
        foreach ((object? key, object? value) in pairs)
        {
            Include(key);
            Include(value);
            _entries[new Key(key)] = value;
        }
    }

    public int Count => _entries.Count;

    public IEnumerable<(object? Key, object? Value)> Pairs => _entries.Select(entry => (entry.Key.Value, entry.Value));

    public IEnumerable<object?> Keys => _entries.Keys.Select(key => key.Value);

    public IEnumerable<Sequence> Tuples => Pairs.Select(pair => Sequence.Tuple([pair.Key, pair.Value]));

    public bool TryGet(object? key, out object? value) => _entries.TryGetValue(new Key(key), out value);
}

/// <summary>A value with Python's equality and a matching hash, under which 1, 1.0 and True are one key.</summary>
internal readonly record struct Key(object? Value)
{
    public bool Equals(Key other) => Comparison.Equal(Value, other.Value);

    public override int GetHashCode() => Value switch
    {
        null or Undefined => 0,
        bool or long or double => HashNumber(Value),
        Markup markup => markup.Text.GetHashCode(),
        Sequence { Type: "tuple" } tuple => HashTuple(tuple),
        Container => throw new TemplateException($"a {Values.Value.TypeName(Value)} cannot be a key."),
        _ => Value.GetHashCode(),
    };

    private static int HashTuple(Sequence tuple)
    {
        Limits.CheckStack();
        return tuple.Items.Aggregate(0, (hash, item) => HashCode.Combine(hash, new Key(item)));
    }

    // Hashed as text, with the process's random seed, so that a template cannot choose keys that collide.
    private static int HashNumber(object number) => (number switch
    {
        double real when !double.IsInteger(real) || Math.Abs(real) > long.MaxValue => Numbers.Repr(real),
        double real => Printer.Text((long)real),
        _ => Printer.Text(Numbers.AsInteger(number)),
    }).GetHashCode();
}
