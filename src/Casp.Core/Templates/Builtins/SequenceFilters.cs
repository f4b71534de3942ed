using Casp.Templates.Runtime;
using Casp.Templates.Values;

namespace Casp.Templates.Builtins;

/// <summary>The filters that work on lists and dicts.</summary>
internal static class SequenceFilters
{
    private static readonly Undefined NoItem = new("the sequence is empty.");

    public static readonly BuiltinTable Table = new("filter")
    {
        { "length count", call => Value.Length(call.Subject), false },
        { "first", call => call.SubjectItems.FirstOrDefault(NoItem), false },
        { "last", Last, false },
        { "list", call => Sequence.List(call.SubjectItems) },
        { "reverse", Reverse },
        { "items", call => Sequence.Generator(call.Subject is Undefined ? [] : SubjectMapping(call).Tuples) },
        { "join(d, attribute)", Join },
        { "map(*)", Map },
        { "select(*)", call => Select(call, byAttribute: false, keep: true) },
        { "reject(*)", call => Select(call, byAttribute: false, keep: false) },
        { "selectattr(*)", call => Select(call, byAttribute: true, keep: true) },
        { "rejectattr(*)", call => Select(call, byAttribute: true, keep: false) },
        { "sort(reverse, case_sensitive, attribute)", Sort },
        { "dictsort(case_sensitive, by, reverse)", SortMapping },
        { "unique(case_sensitive, attribute)", Unique },
        { "groupby(attribute, default, case_sensitive)", GroupBy },
        { "min(case_sensitive, attribute)", call => Extreme(call, "<") },
        { "max(case_sensitive, attribute)", call => Extreme(call, ">") },
        { "sum(attribute, start)", Sum },
        { "batch(linecount, fill_with)", Batch },
        { "slice(slices, fill_with)", Slice },
    };

    private static Mapping SubjectMapping(Call call) =>
        call.Subject as Mapping ?? throw Value.Mismatch(call.Subject, "a dict");

    /// <summary>Follows a path such as <c>function.name</c> or <c>content.0</c>.</summary>
    private static object? Follow(Call call, object? item, object? path)
    {
        static object Step(string part) => part.All(char.IsAsciiDigit) && long.TryParse(part, out long at) ? at : part;

        IEnumerable<object> keys = path is string dotted ? dotted.Split('.').Select(Step) : path is null ? [] : [path];
        object? fallback = call.Get("default", null);
        foreach (object key in keys)
        {
            item = Members.GetItem(item, key, call.Budget);
            item = item is Undefined ? fallback ?? item : item;
        }

        return item;
    }

    private static object? Attribute(Call call, object? item) => Follow(call, item, call.Get("attribute", null));

    /// <summary>What a value is sorted or grouped by: strings ignore case unless told otherwise.</summary>
    private static object? Fold(Call call, object? value)
    {
        call.Budget.Read(value);
        return value is string text && !call.Flag("case_sensitive") ? Casing.Lower(text) : value;
    }

    private static object? SortKey(Call call, object? item) => Fold(call, Attribute(call, item));

    private static object? Last(Call call) => call.Subject switch
    {
        Sequence { IsGenerator: true } => throw Value.Mismatch(call.Subject, "a list"),
        Sequence sequence => sequence.Items.Count > 0 ? sequence.Items[^1] : NoItem,
        _ => call.SubjectItems.LastOrDefault(NoItem),
    };

    private static object Reverse(Call call) => call.Subject switch
    {
        string => string.Concat(call.SubjectItems.Reverse()),
        Sequence { IsGenerator: true } => Sequence.List(call.SubjectItems.Reverse()),
        _ => Sequence.Generator(call.SubjectItems.Reverse()),
    };

    private static string Join(Call call) => TextBuffer.Join(
        Printer.Text(call.Get("d", "")), call.SubjectItems.Select(item => Printer.Text(Attribute(call, item))));

    /// <summary>Unlike other filters, <c>map</c> and <c>select</c> read any false value as empty.</summary>
    private static IEnumerable<object?> ItemsOrNone(Call call) => Value.IsTrue(call.Subject) ? call.SubjectItems : [];

    private static Sequence Map(Call call)
    {
        if (call.Positional.Count == 0)
        {
            return Sequence.Generator(ItemsOrNone(call).Select(item => Follow(call, item, call.Get("attribute"))));
        }

        string filter = Value.ToText(call.Positional[0]);
        Call rest = call with { Positional = call.Positional[1..] };
        return Sequence.Generator(ItemsOrNone(call).Select(item => Filters.Table.Invoke(filter, item, rest)));
    }

    private static Sequence Select(Call call, bool byAttribute, bool keep)
    {
        int skip = byAttribute ? 1 : 0;
        if (call.Positional.Count < skip)
        {
            throw new TemplateException("'selectattr' and 'rejectattr' need the name of an attribute.");
        }

        string? test = call.Positional.Count > skip ? Value.ToText(call.Positional[skip]) : null;
        Call rest = call with { Positional = [.. call.Positional.Skip(skip + 1)] };
        return Sequence.Generator(ItemsOrNone(call).Where(item =>
        {
            object? value = byAttribute ? Follow(call, item, call.Positional[0]) : item;
            return keep == Value.IsTrue(test is null ? value : Predicates.Table.Invoke(test, value, rest));
        }));
    }

    private static Sequence Sort(Call call)
    {
        object? attribute = call.Get("attribute", null);
        object?[] paths = attribute is string names ? [.. names.Split(',')] : [attribute];
        Sequence Keys(object? item) => Sequence.List(paths.Select(path => Fold(call, Follow(call, item, path))));

        return Sequence.List(Comparison.Sort(call.SubjectItems, Keys, call.Flag("reverse")));
    }

    private static Sequence SortMapping(Call call)
    {
        int by = call.Get("by", "key") switch
        {
            "key" => 0,
            "value" => 1,
            _ => throw new TemplateException("'dictsort' sorts by 'key' or by 'value'."),
        };
        return Sequence.List(
            Comparison.Sort(SubjectMapping(call).Tuples, pair => Fold(call, pair.Items[by]), call.Flag("reverse")));
    }

    private static Sequence Unique(Call call) =>
        Sequence.Generator(call.SubjectItems.DistinctBy(item => new Key(SortKey(call, item))));

    private static Sequence GroupBy(Call call) => Sequence.List(
        Comparison.Sort(call.SubjectItems, item => Fold(call, Follow(call, item, call.Get("attribute"))))
            .GroupBy(item => new Key(SortKey(call, item)))
            .Select(group => new Sequence("tuple", [Attribute(call, group.First()), Sequence.List(group)])
            {
                Fields = ["grouper", "list"],
            }));

    private static object? Extreme(Call call, string better) => call.SubjectItems.DefaultIfEmpty(NoItem).Aggregate(
        (best, item) => Operators.Compare(SortKey(call, item), better, SortKey(call, best), call.Budget) ? item : best);

    private static object? Sum(Call call) => call.SubjectItems.Aggregate(
        call.Get("start", 0L), (sum, item) => Operators.Apply(sum, "+", Attribute(call, item), call.Budget));

    private static Sequence Batch(Call call)
    {
        int size = Positive(call, "linecount");
        return Sequence.Generator(call.SubjectItems.Chunk(size).Select(row => Fill(call, row, size)));
    }

    private static Sequence Slice(Call call)
    {
        int count = Positive(call, "slices");
        object?[] items = [.. call.SubjectItems];
        (int size, int longer) = Math.DivRem(items.Length, count);
        int Start(int index) => (index * size) + Math.Min(index, longer);

        return Sequence.Generator(
            Enumerable.Range(0, count).Select(index => Fill(call, items[Start(index)..Start(index + 1)], size + 1)));
    }

    private static int Positive(Call call, string name) => call.Integer(name) > 0
        ? (int)Math.Min(call.Integer(name), int.MaxValue)
        : throw new TemplateException($"'{name}' must be at least 1.");

    private static Sequence Fill(Call call, object?[] row, int size)
    {
        object? filler = call.Get("fill_with", null);
        Sequence filled = Sequence.List(row.Concat(Enumerable.Repeat(filler, filler is null ? 0 : size - row.Length)));
        call.Budget.Made(filled);
        return filled;
    }
}
