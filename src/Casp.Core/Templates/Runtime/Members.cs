using Casp.Templates.Builtins;
using Casp.Templates.Values;

namespace Casp.Templates.Runtime;

/// <summary>Attributes, items and slices. <c>a.b</c> tries the attribute first and <c>a['b']</c> the item.</summary>
internal static class Members
{
    public static object? Get(object? owner, string name) =>
        TryAttribute(owner, name, out object? value) || (owner is Mapping mapping && mapping.TryGet(name, out value))
            ? value
            : Missing(owner, name);

    public static object? GetAttribute(object? owner, string name) =>
        TryAttribute(owner, name, out object? value) ? value : Missing(owner, name);

    public static object? GetItem(object? owner, object? key, Budget budget)
    {
        budget.Read(key);
        owner = Markup.Unwrap(owner);
        if (owner is Mapping mapping && key is not (Mapping or Sequence { Type: not "tuple" })
            && mapping.TryGet(key, out object? value))
        {
            return value;
        }

        if (owner is string or Sequence { IsIndexed: true } && Numbers.AsInteger(key) is long index)
        {
            budget.Read(owner as string);
            long length = Value.Length(owner);
            if (index >= -length && index < length)
            {
                int at = (int)(index < 0 ? index + length : index);
                return owner is string text ? CodePoints.Substring(text, at, at + 1) : ((Sequence)owner).Items[at];
            }
        }

        return key is string name ? GetAttribute(owner, name) : Missing(owner, key);
    }

    public static object Slice(object? owner, object? start, object? stop, object? step)
    {
        if (owner is not (string or Sequence { IsIndexed: true }))
        {
            throw Value.Mismatch(owner, "a string or list to slice");
        }

        int length = (int)Value.Length(owner);
        int stride = (int)Math.Clamp(Numbers.ToInteger(step ?? 1L), -int.MaxValue, int.MaxValue);
        if (stride == 0)
        {
            throw new TemplateException("the step of a slice cannot be zero.");
        }

        (int low, int high) = stride > 0 ? (0, length) : (-1, length - 1);
        int Bound(long index) => (int)Math.Clamp(index < 0 ? index + length : index, low, high);

        int first = start is null ? (stride > 0 ? low : high) : Bound(Numbers.ToInteger(start));
        int end = stop is null ? (stride > 0 ? high : low) : Bound(Numbers.ToInteger(stop));
        IEnumerable<int> indices = Steps(first, end, stride).Select(index => (int)index);
        if (owner is Sequence sequence)
        {
            return new Sequence(sequence.Type, indices.Select(index => sequence.Items[index]));
        }

        string text = (string)owner;
        if (stride == 1)
        {
            return CodePoints.Substring(text, first, end);
        }

        string[] points = [.. CodePoints.Split(text)];
        return string.Concat(indices.Select(index => points[index]));
    }

    /// <summary>The numbers of Python's <c>range</c>.</summary>
    public static IEnumerable<long> Steps(long start, long stop, long step)
    {
        for (Int128 at = start; step > 0 ? at < stop : at > stop; at += step)
        {
            yield return (long)at;
        }
    }

    private static bool TryAttribute(object? owner, string name, out object? value)
    {
        owner = Markup.Unwrap(owner);
        switch (owner)
        {
            case Undefined undefined:
                throw undefined.Error();
            case IHasAttributes holder:
                return holder.TryGet(name, out value);
            case Sequence tuple when tuple.Fields.Contains(name):
                value = tuple.Items[Array.IndexOf(tuple.Fields, name)];
                return true;
            default:
                value = owner is string ? StringMethods.Table.Bind(name, owner) : CollectionMethods.Find(owner, name);
                return value is not null;
        }
    }

    private static Undefined Missing(object? owner, object? key)
    {
        string label = key is long or string { Length: < 100 } ? $"'{key}'" : $"for this {Value.TypeName(key)}";
        return owner is Undefined undefined
            ? throw undefined.Error()
            : new Undefined($"the {Value.TypeName(owner)} has no attribute or item {label}.");
    }
}
