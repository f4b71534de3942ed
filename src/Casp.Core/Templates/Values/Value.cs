using System.Numerics;

namespace Casp.Templates.Values;

/// <summary>
/// What all values have in common. A value is null, a bool, long, double or string, one of this folder's types, a
/// function, or a <see cref="BigInteger"/> that came in a variable.
/// </summary>
internal static class Value
{
    public static bool IsTrue(object? value) => value switch
    {
        null or Undefined => false,
        bool flag => flag,
        long number => number != 0,
        double number => number != 0,
        string text => text.Length > 0,
        Markup markup => markup.Text.Length > 0,
        Sequence sequence => sequence.IsGenerator || sequence.Items.Count > 0,
        Mapping mapping => mapping.Count > 0,
        _ => true,
    };

    public static IEnumerable<object?> Iterate(object? value) => Markup.Unwrap(value) switch
    {
        Undefined => [],
        string text => CodePoints.Split(text),
        Sequence sequence => sequence.Iterate(),
        Mapping mapping => mapping.Keys,
        _ => throw Mismatch(value, "something to iterate over"),
    };

    public static long Length(object? value) => value switch
    {
        Undefined => 0,
        string text => CodePoints.Count(text),
        Sequence { IsGenerator: false } sequence => sequence.Items.Count,
        Mapping mapping => mapping.Count,
        _ => throw Mismatch(value, "something with a length"),
    };

    /// <summary>The items of a value that must have exactly <paramref name="count"/>.</summary>
    public static object?[] Unpack(object? value, int count)
    {
        object?[] items = [.. Iterate(value).Take(count + 1)];
        return items.Length == count
            ? items
            : throw new TemplateException($"too {(items.Length < count ? "few" : "many")} values to unpack.");
    }

    public static string ToText(object? value) => Markup.Unwrap(value) as string ?? throw Mismatch(value, "a string");

    public static int Size(object? value) => value switch
    {
        string text => text.Length,
        Markup markup => markup.Text.Length,
        Container container => container.Size,
        _ => 0,
    };

    public static string TypeName(object? value) => value switch
    {
        null => "None",
        bool => "bool",
        long => "int",
        BigInteger => "int beyond 64 bits",
        double => "float",
        string => "str",
        Sequence sequence => sequence.Type,
        Mapping => "dict",
        _ => value.GetType().Name.ToLowerInvariant(),
    };

    public static TemplateException Mismatch(object? value, string wanted) =>
        (value as Undefined)?.Error() ?? new TemplateException($"expected {wanted} but found {TypeName(value)}.");

    public static TemplateException Mismatch(object? left, string operation, object? right) =>
        (left as Undefined ?? right as Undefined)?.Error()
        ?? new TemplateException($"'{operation}' does not apply to {TypeName(left)} and {TypeName(right)}.");
}
