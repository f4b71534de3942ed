namespace Casp.Templates.Values;

/// <summary>One of Python's ordered collections, named by <see cref="Type"/> as Python names it.</summary>
internal sealed class Sequence : Container
{
    private readonly List<object?> items = [];
    private int consumed;

    public Sequence(string type, IEnumerable<object?> source)
    {
        Type = type;
        foreach (object? item in source)
        {
            Include(item);
            items.Add(item);
        }
    }

    public string Type { get; }

    public IReadOnlyList<object?> Items => items;

    /// <summary>The names under which the items of a tuple are attributes too.</summary>
    public string[] Fields { get; init; } = [];

    /// <summary>A generator is true even when empty, has no length and yields each item only once.</summary>
    public bool IsGenerator => Type == "generator";

    public bool IsIndexed => Type is "list" or "tuple" or "range";

    public static Sequence List(IEnumerable<object?> items) => new("list", items);

    public static Sequence Tuple(IEnumerable<object?> items) => new("tuple", items);

    public static Sequence Generator(IEnumerable<object?> items) => new("generator", items);

    public IEnumerable<object?> Iterate() => IsGenerator ? Consume() : items;

    private IEnumerable<object?> Consume()
    {
        while (consumed < items.Count)
        {
            yield return items[consumed++];
        }
    }
}
