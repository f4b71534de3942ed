using Casp.Templates.Runtime;
using Casp.Templates.Values;

namespace Casp.Templates.Builtins;

/// <summary>The functions that every template sees: Jinja's, and the two that transformers adds.</summary>
internal static class Globals
{
    /// <summary>The limit of Jinja's sandbox.</summary>
    private const int MaxRange = 100_000;

    private static readonly BuiltinTable Table = new("function")
    {
        { "raise_exception(message)", call => throw new TemplateException(Printer.Text(call.Get("message"))) },
        { "strftime_now(format)", FormatNow },
        { "range(start, stop, step)", Range },
        { "dict(*)", call => new Mapping(Pairs(call)) },
        { "namespace(*)", CreateNamespace },
        { "cycler(*)", call => new Cycler(call.Positional) },
        { "joiner(sep)", CreateJoiner },
    };

    public static Scope Create(DateTime now)
    {
        var scope = new Scope(null);
        foreach (string name in Table)
        {
            scope.Set(name, Table.Bind(name, now));
        }

        return scope;
    }

    private static string FormatNow(Call call)
    {
        call.Budget.Spend(call.Text("format").Length * 4L);
        return TimeFormat.Apply(call.Text("format"), (DateTime)call.Subject!);
    }

    private static Sequence Range(Call call)
    {
        (long start, long stop) = call.Positional.Count == 1
            ? (0, call.Integer("start"))
            : (call.Integer("start"), call.Integer("stop"));
        long step = call.Integer("step", 1);
        if (step == 0)
        {
            throw new TemplateException("the step of a range cannot be zero.");
        }

        var range = new Sequence("range", Members.Steps(start, stop, step).Take(MaxRange + 1).Cast<object?>());
        return range.Items.Count <= MaxRange
            ? range
            : throw new TemplateException($"the range exceeds the limit of {MaxRange:N0} items.");
    }

    private static IEnumerable<(object? Key, object? Value)> Pairs(Call call) => (call.Positional switch
    {
        [] => [],
        [Mapping mapping] => mapping.Pairs,
        [Undefined undefined] => throw undefined.Error(),
        [var items] => Value.Iterate(items).Select(item => Value.Unpack(item, 2)).Select(pair => (pair[0], pair[1])),
        _ => throw new TemplateException("'dict' and 'namespace' take at most one argument without a name."),
    }).Concat(call.Keywords.Pairs);

    private static Namespace CreateNamespace(Call call)
    {
        var result = new Namespace();
        foreach ((object? name, object? value) in Pairs(call))
        {
            result.Set(Value.ToText(name), value);
        }

        return result;
    }

    private static Function CreateJoiner(Call call)
    {
        int calls = 0;
        return new Function(_ => calls++ == 0 ? "" : call.Get("sep", ", "));
    }

    private sealed class Cycler(List<object?> items) : IHasAttributes
    {
        private int _position;

        public bool TryGet(string name, out object? value)
        {
            value = name switch
            {
                "current" => At(_position),
                "next" => new Function(_ => At(_position++)),
                "reset" => new Function(_ => Reset()),
                _ => new Undefined($"the cycler has no attribute '{name}'."),
            };
            return true;
        }

        private object? At(int index) =>
            items.Count > 0 ? items[index % items.Count] : throw new TemplateException("the cycler has no items.");

        private object? Reset()
        {
            _position = 0;
            return null;
        }
    }
}
