namespace Casp.Templates.Values;

/// <summary>An object whose attributes change: a namespace, a loop or a cycler.</summary>
internal interface IHasAttributes
{
    bool TryGet(string name, out object? value);
}

/// <summary>The one value that a template can assign into.</summary>
internal sealed class Namespace : IHasAttributes
{
    private readonly Dictionary<string, object?> _attributes = [];

    public void Set(string name, object? value) => _attributes[name] = value;

    public bool TryGet(string name, out object? value) => _attributes.TryGetValue(name, out value);
}
