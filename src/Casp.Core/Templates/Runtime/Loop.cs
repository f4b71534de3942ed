using Casp.Templates.Values;

namespace Casp.Templates.Runtime;

/// <summary>
/// The <c>loop</c> variable. It reads ahead only when asked to, because a loop's condition may depend on what its
/// body does.
/// </summary>
internal sealed class Loop(IEnumerator<object?> source, int depth, Func<object?, string>? recurse) : IHasAttributes
{
    private readonly List<object?> seen = [];
    private int index = -1;
    private bool reading;
    private Sequence? lastChanged;

    public object? Current => seen[index];

    private long Length
    {
        get
        {
            Has(int.MaxValue);
            return seen.Count;
        }
    }

    public bool MoveNext() => Has(++index);

    public string Recurse(Call call) => recurse is not null && call.Positional is [var items]
        ? recurse(items)
        : throw new TemplateException("loop(items) takes one argument and needs a loop that is marked 'recursive'.");

    public bool TryGet(string name, out object? value)
    {
        value = name switch
        {
            "index" => index + 1L,
            "index0" => (long)index,
            "revindex" => Length - index,
            "revindex0" => Length - index - 1,
            "first" => index == 0,
            "last" => !Has(index + 1),
            "length" => Length,
            "depth" => depth + 1L,
            "depth0" => (long)depth,
            "previtem" => index > 0 ? seen[index - 1] : new Undefined("there is no previous item."),
            "nextitem" => Has(index + 1) ? seen[index + 1] : new Undefined("there is no next item."),
            "cycle" => new Function(Cycle),
            "changed" => new Function(call => Changed(call)),
            _ => new Undefined($"the loop has no attribute '{name}'."),
        };
        return true;
    }

    private bool Has(int position)
    {
        if (reading)
        {
            throw new TemplateException("a loop's condition cannot look ahead in that same loop.");
        }

        reading = true;
        while (seen.Count <= position && source.MoveNext())
        {
            seen.Add(source.Current);
        }

        reading = false;
        return position < seen.Count;
    }

    private object? Cycle(Call call) => call.Positional.Count > 0
        ? call.Positional[index % call.Positional.Count]
        : throw new TemplateException("loop.cycle needs at least one item.");

    private bool Changed(Call call)
    {
        Sequence? previous = lastChanged;
        lastChanged = Sequence.Tuple(call.Positional);
        return Operators.Compare(previous, "!=", lastChanged, call.Budget);
    }
}
