namespace Casp.Templates.Values;

/// <summary>One of Python's ordered collections, named by <see cref="Type"/> as Python names it.</summary>
internal sealed class Sequence : Container
{
    private readonly List<object?> _items = [];
    private int _consumed;

    public Sequence(string type, IEnumerable<object?> source)
    {
        Type = type;
        foreach (object? item in source)
        {
            Include(item);
            _items.Add(item);
        }
    }

    public string Type { get; }

    public IReadOnlyList<object?> Items => _items;

    /// <summary>The names under which the items of a tuple are attributes too.</summary>
    public string[] Fields { get; init; } = [];

    /// <summary>A generator is true even when empty, has no length and yields each item only once.</summary>
    public bool IsGenerator => Type == "generator";

    public bool IsIndexed => Type is "list" or "tuple" or "range";

    public static Sequence List(IEnumerable<object?> items) => new("list", items);

    public static Sequence Tuple(IEnumerable<object?> items) => new("tuple", items);

    public static Sequence Generator(IEnumerable<object?> items) => new("generator", items);

    public IEnumerable<object?> Iterate() => IsGenerator ? Consume() : _items;

    private IEnumerable<object?> Consume()
    {
        while (_consumed < _items.Count)
        {
            yield return _items[_consumed++];
        }
    }
}
