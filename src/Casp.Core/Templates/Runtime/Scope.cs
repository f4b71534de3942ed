namespace Casp.Templates.Runtime;

/// <summary>Variables. An assignment hides an outer variable and never changes it.</summary>
internal sealed class Scope(Scope? parent)
{
    private readonly Scope? _parent = parent;
    private readonly Dictionary<string, object?> _variables = [];

    public void Set(string name, object? value) => _variables[name] = value;

    public bool TryGet(string name, out object? value)
    {
        value = null;
        Scope? scope = this;
        while (scope is not null && !scope._variables.TryGetValue(name, out value))
        {
            scope = scope._parent;
        }

        return scope is not null;
    }
}
