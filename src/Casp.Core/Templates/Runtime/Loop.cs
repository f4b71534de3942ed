using Casp.Templates.Values;

namespace Casp.Templates.Runtime;

/// <summary>
/// The <c>loop</c> variable. It reads ahead only when asked to, because a loop's condition may depend on what its
/// body does.
/// </summary>
internal sealed class Loop(IEnumerator<object?> source, int depth, Func<object?, string>? recurse) : IHasAttributes
{
    private readonly List<object?> _seen = [];
    private int _index = -1;
    private bool _reading;
    private Sequence? _lastChanged;

    public object? Current => _seen[_index];

    private long Length
    {
        get
        {
            Has(int.MaxValue);
            return _seen.Count;
        }
    }

    public bool MoveNext() => Has(++_index);

    public string Recurse(Call call) => recurse is not null && call.Positional is [var items]
        ? recurse(items)
        : throw new TemplateException("loop(items) takes one argument and needs a loop that is marked 'recursive'.");

    public bool TryGet(string name, out object? value)
    {
        value = name switch
        {
            "index" => _index + 1L,
            "index0" => (long)_index,
            "revindex" => Length - _index,
            "revindex0" => Length - _index - 1,
            "first" => _index == 0,
            "last" => !Has(_index + 1),
            "length" => Length,
            "depth" => depth + 1L,
            "depth0" => (long)depth,
            "previtem" => _index > 0 ? _seen[_index - 1] : new Undefined("there is no previous item."),
            "nextitem" => Has(_index + 1) ? _seen[_index + 1] : new Undefined("there is no next item."),
            "cycle" => new Function(Cycle),
            "changed" => new Function(call => Changed(call)),
            _ => new Undefined($"the loop has no attribute '{name}'."),
        };
        return true;
    }

    private bool Has(int position)
    {
        if (_reading)
        {
            throw new TemplateException("a loop's condition cannot look ahead in that same loop.");
        }

        _reading = true;
        while (_seen.Count <= position && source.MoveNext())
        {
            _seen.Add(source.Current);
        }

        _reading = false;
        return position < _seen.Count;
    }

    private object? Cycle(Call call) => call.Positional.Count > 0
        ? call.Positional[_index % call.Positional.Count]
        : throw new TemplateException("loop.cycle needs at least one item.");

    private bool Changed(Call call)
    {
        Sequence? previous = _lastChanged;
        _lastChanged = Sequence.Tuple(call.Positional);
        return Operators.Compare(previous, "!=", _lastChanged, call.Budget);
    }
}
