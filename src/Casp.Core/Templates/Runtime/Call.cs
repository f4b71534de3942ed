using Casp.Templates.Values;

namespace Casp.Templates.Runtime;

/// <summary>Anything that a template can call: a macro, a global function or a bound method.</summary>
internal sealed class Function(Func<Call, object?> body)
{
    public object? Invoke(Call call) => body(call);
}

/// <summary>The arguments of one call.</summary>
internal sealed record Call(Budget Budget, List<object?> Positional, OrderedDictionary<string, object?> Named)
{
    /// <summary>What a filter, a test or a method applies to.</summary>
    public object? Subject { get; init; }

    /// <summary>Whether the subject was <see cref="Markup"/>, which <see cref="Subject"/> holds unwrapped.</summary>
    public bool IsSafe { get; init; }

    /// <summary>The names of the built-in's parameters, by which the methods below find an argument.</summary>
    public string[] Parameters { get; init; } = [];

    public string SubjectText => Printer.Text(Subject);

    public IEnumerable<object?> SubjectItems => Value.Iterate(Subject).Select(Counted);

    public Mapping Keywords => new(Named.Select(entry => ((object?)entry.Key, entry.Value)));

    public object? Get(string name) =>
        TryGet(name, out object? value) ? value : throw new TemplateException($"the argument '{name}' is missing.");

    public object? Get(string name, object? fallback) => TryGet(name, out object? value) ? value : fallback;

    public bool Flag(string name) => Value.IsTrue(Get(name, false));

    public string Text(string name) => Value.ToText(Get(name));

    public long Integer(string name) => Numbers.ToInteger(Get(name));

    public long Integer(string name, long fallback) => Numbers.ToInteger(Get(name, null) ?? fallback);

    private bool TryGet(string name, out object? value)
    {
        int index = Array.IndexOf(Parameters, name);
        if (index >= 0 && index < Positional.Count)
        {
            value = Positional[index];
            return true;
        }

        return Named.TryGetValue(name, out value);
    }

    private object? Counted(object? item)
    {
        Budget.Spend(1);
        return item;
    }
}
