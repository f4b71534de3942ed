namespace Casp.Templates.Values;

/// <summary>
/// An immutable value that holds others. Its size and depth are checked once, when it is made, so that printing
/// and comparing it need no limits of their own.
/// </summary>
internal abstract class Container
{
    /// <summary>The characters and items at every depth. A shared item counts each time that it appears.</summary>
    public int Size { get; private set; }

    public int Depth { get; private set; } = 1;

    protected void Include(object? item)
    {
        Size = Limits.CheckSize(Size + Limits.ItemSize + Value.Size(item));
        if (item is Container inner && inner.Depth >= Depth)
        {
            Depth = inner.Depth + 1;
            Limits.CheckDepth(Depth);
        }
    }
}
