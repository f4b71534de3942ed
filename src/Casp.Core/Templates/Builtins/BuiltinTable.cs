using System.Collections;
using Casp.Templates.Runtime;
using Casp.Templates.Values;

namespace Casp.Templates.Builtins;

/// <summary>Built-ins of one kind, by name. Checks the arguments of a call and charges it to the budget.</summary>
internal sealed class BuiltinTable(string kind) : IEnumerable<string>
{
    private readonly Dictionary<string, (string[] Parameters, Func<Call, object?> Body, bool Reads)> _entries = [];

    /// <summary>Adds a built-in.</summary>
    /// <param name="signature">Such as <c>"default d(value, boolean)"</c>: names, then parameters or <c>*</c>.</param>
    /// <param name="body">Computes the result.</param>
    /// <param name="reads">False if the cost does not grow with the size of a list or dict.</param>
    public void Add(string signature, Func<Call, object?> body, bool reads = true)
    {
        string[] parts = signature.Split('(', ')');
        foreach (string name in parts[0].Split(' '))
        {
            _entries.Add(name, (parts.Length > 1 ? parts[1].Split(", ") : [], body, reads));
        }
    }

    public void Add(BuiltinTable other)
    {
        foreach ((string name, var entry) in other._entries)
        {
            _entries.Add(name, entry);
        }
    }

    public bool Contains(string name) => _entries.ContainsKey(name);

    public Function? Bind(string name, object? subject) =>
        Contains(name) ? new Function(call => Invoke(name, subject, call)) : null;

    public object? Invoke(string name, object? subject, Call call)
    {
        if (!_entries.TryGetValue(name, out var entry))
        {
            throw new TemplateException($"the {kind} '{name}' is not supported.");
        }

        if (entry.Parameters is not ["*"])
        {
            CheckArguments(name, entry.Parameters, call);
        }

        Limits.CheckStack();
        foreach (object? input in call.Positional.Concat(call.Named.Values).Append(subject))
        {
            call.Budget.Read(entry.Reads ? input : input as string);
        }

        object? result = entry.Body(
            call with { Subject = Markup.Unwrap(subject), IsSafe = subject is Markup, Parameters = entry.Parameters });
        return entry.Reads ? call.Budget.Made(result) : result;
    }

    public IEnumerator<string> GetEnumerator() => _entries.Keys.GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    private void CheckArguments(string name, string[] parameters, Call call)
    {
        if (call.Positional.Count > parameters.Length)
        {
            throw new TemplateException($"the {kind} '{name}' takes at most {parameters.Length} arguments.");
        }

        if (call.Named.Keys.FirstOrDefault(key => Array.IndexOf(parameters, key) < call.Positional.Count) is { } extra)
        {
            throw new TemplateException($"the {kind} '{name}' takes no further argument '{extra}'.");
        }
    }
}
