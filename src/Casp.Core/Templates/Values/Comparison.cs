namespace Casp.Templates.Values;

/// <summary>Python's equality and order.</summary>
internal static class Comparison
{
    public static bool Equal(object? left, object? right) => (Markup.Unwrap(left), Markup.Unwrap(right)) switch
    {
        (string a, string b) => a == b,
        (bool or long or double, bool or long or double) => CompareNumbers(left, right) == 0,
        (Undefined, Undefined) => true,
        (Container a, Container b) => a.Size <= b.Size ? EqualContents(a, b) : EqualContents(b, a),
        _ => Equals(left, right),
    };

    /// <summary>The sign of left minus right, or null if a NaN leaves them unordered.</summary>
    public static int? Order(object? left, object? right, string operation = "<")
    {
        switch (Markup.Unwrap(left), Markup.Unwrap(right))
        {
            case (string a, string b):
                return CodePoints.Compare(a, b);
            case (bool or long or double, bool or long or double):
                return CompareNumbers(left, right);
            case (Sequence { Type: "list" or "tuple" } a, Sequence b) when a.Type == b.Type:
                int same = a.Items.Zip(b.Items).TakeWhile(pair => Equal(pair.First, pair.Second)).Count();
                return same == a.Items.Count || same == b.Items.Count
                    ? a.Items.Count.CompareTo(b.Items.Count)
                    : Order(a.Items[same], b.Items[same], operation);
            default:
                throw Value.Mismatch(left, operation, right);
        }
    }

    /// <summary>A stable merge sort. The framework's sorts wrap the errors of a comparison in their own.</summary>
    public static T[] Sort<T>(IEnumerable<T> items, Func<T, object?> key, bool reverse = false)
    {
        (T Item, object? Key)[] keyed = [.. items.Select(item => (item, key(item)))];
        var merged = new (T Item, object? Key)[keyed.Length];
        int sign = reverse ? -1 : 1;
        for (int run = 1; run < keyed.Length; run *= 2)
        {
            for (int start = 0; start < keyed.Length; start += 2 * run)
            {
                int middle = Math.Min(start + run, keyed.Length);
                int end = Math.Min(middle + run, keyed.Length);
                for (int to = start, left = start, right = middle; to < end; to++)
                {
                    bool takeRight = left == middle
                        || (right < end && sign * Order(keyed[right].Key, keyed[left].Key) < 0);
                    merged[to] = keyed[takeRight ? right++ : left++];
                }
            }

            (keyed, merged) = (merged, keyed);
        }

        return [.. keyed.Select(entry => entry.Item)];
    }

    /// <summary>Takes time in proportion to the smaller, which is all that a comparison pays for.</summary>
    private static bool EqualContents(Container smaller, Container larger)
    {
        Limits.CheckStack();
        return (smaller, larger) switch
        {
            (Sequence { IsGenerator: false } a, Sequence b) => a.Type == b.Type
                && a.Items.Count == b.Items.Count
                && a.Items.Zip(b.Items).All(pair => Equal(pair.First, pair.Second)),
            (Mapping a, Mapping b) => a.Count == b.Count
                && a.Pairs.All(pair => b.TryGet(pair.Key, out object? other) && Equal(pair.Value, other)),
            _ => smaller == larger,
        };
    }

    private static int? CompareNumbers(object? left, object? right)
    {
        double a = Numbers.ToFloat(left);
        double b = Numbers.ToFloat(right);
        if (a != b || (left is double && right is double))
        {
            return double.IsNaN(a) || double.IsNaN(b) ? null : a.CompareTo(b);
        }

        // Large integers that differ can round to the same float.
        return (Numbers.AsInteger(left) ?? (Int128)a).CompareTo(Numbers.AsInteger(right) ?? (Int128)b);
    }
}
