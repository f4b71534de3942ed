using Casp.Templates.Runtime;
using Casp.Templates.Values;

namespace Casp.Templates.Builtins;

/// <summary>The methods of dicts, lists and tuples.</summary>
internal static class CollectionMethods
{
    private static readonly BuiltinTable OfMappings = new("method")
    {
        { "get(key, default)", Get, false },
        { "keys", call => new Sequence("dict_keys", call.SubjectItems) },
        { "values", call => new Sequence("dict_values", ((Mapping)call.Subject!).Pairs.Select(pair => pair.Value)) },
        { "items", call => new Sequence("dict_items", ((Mapping)call.Subject!).Tuples) },
        { "copy", call => call.Subject, false },
    };

    private static readonly BuiltinTable OfSequences = new("method")
    {
        { "count(value)", call => (long)Matches(call).Count(match => match) },
        { "index(value, start, stop)", call => IndexOf(call) },
        { "copy", call => call.Subject, false },
    };

    /// <summary>The bound method, or null. The sandbox makes those that would change the value undefined.</summary>
    public static object? Find(object? owner, string name) => (owner, name) switch
    {
        (Mapping, "clear" or "pop" or "popitem" or "setdefault" or "update")
            or (Sequence { Type: "list" },
                "append" or "clear" or "extend" or "insert" or "pop" or "remove" or "reverse" or "sort") =>
            new Undefined($"'{name}' is not allowed: a chat template cannot change a {Value.TypeName(owner)}."),
        (Mapping, _) => OfMappings.Bind(name, owner),
        (Sequence { IsIndexed: true }, _) => OfSequences.Bind(name, owner),
        _ => null,
    };

    private static object? Get(Call call)
    {
        call.Budget.Read(call.Get("key"));
        return ((Mapping)call.Subject!).TryGet(call.Get("key"), out object? value) ? value : call.Get("default", null);
    }

    private static IEnumerable<bool> Matches(Call call) =>
        call.SubjectItems.Select(item => Comparison.Equal(item, call.Get("value")));

    private static long IndexOf(Call call)
    {
        List<bool> matches = [.. Matches(call)];
        int Bound(long index) => (int)Math.Clamp(index < 0 ? index + matches.Count : index, 0, matches.Count);

        int found = matches.IndexOf(true, Bound(call.Integer("start", 0)));
        return found >= 0 && found < Bound(call.Integer("stop", matches.Count))
            ? found
            : throw new TemplateException("'index' did not find the value.");
    }
}
