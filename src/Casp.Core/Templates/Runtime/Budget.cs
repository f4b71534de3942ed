using Casp.Templates.Values;

namespace Casp.Templates.Runtime;

/// <summary>Counts the steps of one rendering. An operation on a large value costs steps in proportion.</summary>
internal sealed class Budget
{
    private long _spent;

    public void Spend(long steps)
    {
        _spent += steps;
        if (_spent > Limits.Steps)
        {
            throw new TemplateException($"rendering exceeds the limit of {Limits.Steps:N0} steps.");
        }
    }

    /// <summary>Pays for visiting all of a value, and more if it is deep: printing copies at every level.</summary>
    public void Read(object? value)
    {
        int passes = value is Container container ? 1 + (container.Depth / 16) : 1;
        Spend(1 + (Value.Size(value) / Limits.ItemSize * passes));
    }

    /// <summary>Pays for a new value, but not for the items that it shares with older ones.</summary>
    public object? Made(object? value)
    {
        Spend(value switch
        {
            Sequence sequence => sequence.Items.Count,
            Mapping mapping => mapping.Count,
            _ => Limits.CheckSize(Value.Size(value)) / Limits.ItemSize,
        });
        return value;
    }

    /// <summary>Pays for a substring search, which is quadratic at worst but compares whole vectors.</summary>
    public void Search(string text, string part) => Spend((long)text.Length * part.Length / 16_384);
}
