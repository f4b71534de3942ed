using System.Text.Json.Nodes;

namespace Casp.Benchmarks;

/// <summary>A bound that a measure should keep.</summary>
internal sealed record Target(double Bound, bool IsFloor)
{
    public static Target AtLeast(double bound) => new(bound, true);

    public static Target AtMost(double bound) => new(bound, false);

    public bool IsMetBy(double value) => IsFloor ? value >= Bound : value <= Bound;

    public override string ToString() => $"{(IsFloor ? "at least" : "at most")} {Bound}";
}

/// <summary>
/// Named figures. Each goes to <paramref name="progress"/> at once, so a stopped run keeps its results.
/// </summary>
internal sealed class Report(TextWriter progress)
{
    private readonly OrderedDictionary<string, string> _facts = [];
    private readonly OrderedDictionary<string, (double Value, Target? Target)> _measures = [];

    /// <summary>A measure, or null if this run did not take it.</summary>
    public double? this[string name] => _measures.TryGetValue(name, out var measure) ? measure.Value : null;

    public void Note(string name, string text)
    {
        _facts[name] = text;
        progress.WriteLine($"{name}: {text}");
    }

    /// <summary>Adds a measure, unless it is null because one of its parts was not taken.</summary>
    public void Add(string name, double? value, Target? target = null)
    {
        if (value is double number)
        {
            _measures[name] = (number, target);
            progress.WriteLine(Row(name));
        }
    }

    public string ToTable() => string.Join('\n', [
        .. _facts.Select(fact => $"{fact.Key}: {fact.Value}"),
        "",
        $"{"measure",-44}{"value",12}  target",
        .. _measures.Keys.Select(Row),
    ]);

    public string ToJson()
    {
        JsonObject json = [], targets = [];
        foreach ((string name, string text) in _facts)
        {
            json[name] = text;
        }

        foreach ((string name, (double value, Target? target)) in _measures)
        {
            json[name] = double.IsFinite(value) ? value : null;
            if (target is not null)
            {
                targets[name] = new JsonObject { ["target"] = target.ToString(), ["met"] = target.IsMetBy(value) };
            }
        }

        json["targets"] = targets;
        return json.ToJsonString(StoredFormat.Indented);
    }

    private string Row(string name)
    {
        (double value, Target? target) = _measures[name];
        string shown = Math.Abs(value) >= 1000 ? $"{value:0}" : $"{value:G4}";
        string verdict = target is null ? "" : $"  {target}: {(target.IsMetBy(value) ? "met" : "missed")}";
        return $"{name,-44}{shown,12}{verdict}";
    }
}
