using System.Text.Json;
using System.Text.Json.Nodes;

namespace Casp.Runs;

/// <summary>One step of training: a line of <c>metrics.jsonl</c>. docs/training.md lists the metrics.</summary>
public sealed class StepRecord
{
    private readonly OrderedDictionary<string, double> _values = [];
    private readonly List<string> _notes = [];

    internal StepRecord(int step) => Step = step;

    /// <summary>Counted from 1.</summary>
    public int Step { get; }

    /// <summary>The metrics by name, such as <c>reward</c>. One that is not finite is left out.</summary>
    public IReadOnlyDictionary<string, double> Values => _values;

    /// <summary>The mean reward of the step's responses; null in supervised learning.</summary>
    public double? Reward => this["reward"];

    /// <summary>The share of them that were right; null in supervised learning.</summary>
    public double? Accuracy => this["accuracy"];

    /// <summary>The mean loss of the step's updates.</summary>
    public double? Loss => this["loss"];

    /// <summary>The policy's mean entropy at the responses' tokens, in nats.</summary>
    public double? Entropy => this["entropy"];

    /// <summary>What was unusual about the step, in words.</summary>
    public IReadOnlyList<string> Notes => _notes;

    /// <summary>A few of the step's responses. They are stored apart, in <see cref="ResponseLog"/>.</summary>
    internal IReadOnlyList<LoggedResponse> Responses { get; set; } = [];

    /// <summary>A metric, or null if the step has none of that name.</summary>
    internal double? this[string name]
    {
        get => _values.TryGetValue(name, out double value) ? value : null;
        set
        {
            if (value is double number && double.IsFinite(number))
            {
                _values[name] = number;
            }
        }
    }

    /// <summary>
    /// pass@K on the held-out problems after this step. It is null if the step was not validated, or not for this K.
    /// </summary>
    public double? ValidationPassAt(int k) => this[$"validation_pass_at_{k}"];

    internal static StepRecord Parse(string line)
    {
        JsonElement json = JsonElement.Parse(line);
        var record = new StepRecord(json.GetProperty("step").GetInt32());
        foreach (JsonProperty entry in json.EnumerateObject().Where(entry => entry.Name != "step"))
        {
            if (entry.Value.ValueKind == JsonValueKind.Number)
            {
                record[entry.Name] = entry.Value.GetDouble();
            }
            else if (entry.Name == "notes")
            {
                record._notes.AddRange(entry.Value.EnumerateArray().Select(note => note.ToString()));
            }
        }

        return record;
    }

    /// <summary>Adds to a metric that several parts of a step contribute to.</summary>
    internal void Add(string name, double amount) => this[name] = (this[name] ?? 0) + amount;

    internal void Note(string note) => _notes.Add(note);

    internal JsonObject ToJson()
    {
        var json = new JsonObject { ["step"] = Step };
        foreach ((string name, double value) in _values)
        {
            json[name] = value;
        }

        if (_notes.Count > 0)
        {
            json["notes"] = JsonSerializer.SerializeToNode(_notes);
        }

        return json;
    }
}
