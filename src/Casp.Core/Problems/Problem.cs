using System.Collections.ObjectModel;
using System.Text.Json;

namespace Casp.Problems;

/// <summary>A question whose answer a program can check. Immutable.</summary>
public sealed class Problem
{
    /// <summary>Creates a problem whose prompt is one message from the user.</summary>
    public Problem(string id, string question, string answer)
        : this(id, [new Message("user", question)], answer)
    {
    }

    /// <summary>Creates a problem whose prompt is a conversation.</summary>
    public Problem(string id, IReadOnlyList<Message> messages, string answer)
    {
        ArgumentNullException.ThrowIfNull(id);
        ArgumentNullException.ThrowIfNull(messages);
        ArgumentNullException.ThrowIfNull(answer);
        Id = id;
        Messages = [.. messages];
        Answer = answer;
    }

    /// <summary>Names the problem within its benchmark.</summary>
    public string Id { get; }

    /// <summary>The prompt, before any chat template. The model continues a last turn of the assistant's.</summary>
    public IReadOnlyList<Message> Messages { get; }

    /// <summary>The JSON schemas of tools that the prompt shows, but Casp cannot run. Default: none.</summary>
    public IReadOnlyList<JsonElement> Tools { get; init => field = [.. value]; } = [];

    /// <summary>The expected final answer. Empty where the verifier needs none, as for code.</summary>
    public string Answer { get; }

    /// <summary>The built-in verifier that suits the problem. Default: <c>math</c>.</summary>
    public string Verifier { get; init; } = "math";

    /// <summary>A worked solution, which supervised training imitates. Default: none.</summary>
    public string? Solution { get; init; }

    /// <summary>The set that the problem belongs to; evaluation reports each by itself. Default: empty.</summary>
    public string Benchmark { get; init; } = "";

    /// <summary>Where the problem was read, for messages, such as <c>train.jsonl:12</c>. Default: empty.</summary>
    public string Location { get; init; } = "";

    /// <summary>Every column of the problem's row, for verifiers that need more than the answer.</summary>
    public IReadOnlyDictionary<string, JsonElement> Fields { get; init; } =
        ReadOnlyDictionary<string, JsonElement>.Empty;

    /// <summary>The full path of the file that the row is from, to which a path in the row is relative.</summary>
    internal string? File { get; init; }

    /// <summary>Null unless the run has several sources.</summary>
    internal ProblemSource? Source { get; init; }

    /// <summary>The worked solution, if it is turns. <see cref="Solution"/> is the last one's text.</summary>
    internal WorkedReply? Reply { get; init; }

    /// <summary>The distinct golds of the problem's set, if they are few enough to be labels.</summary>
    internal IReadOnlyList<string>? Labels { get; init; }

    /// <summary>The types of the columns, if the row is from a table, whose cells are all text.</summary>
    internal TableTypes? Types { get; init; }

    /// <summary>The texts of options A, B and so on, if columns gave them.</summary>
    internal IReadOnlyList<string>? Options { get; init; }

    /// <summary>The list that <see cref="Answer"/> was joined from, as the file has it.</summary>
    internal string? StoredAnswer { get; init; }

    /// <summary>The turns before the one that the model writes or continues.</summary>
    internal IReadOnlyList<Message> Asked => Message.Prefill(Messages) is null ? Messages : [.. Messages.SkipLast(1)];

    /// <summary>Equal for problems that ask the same, whatever their ids and prefills.</summary>
    internal string Question => string.Join('\0', Asked.Select(message => message.Content));

    /// <summary>How an error message names this problem.</summary>
    internal string Label => Location.Length > 0 ? Location : $"problem '{Id}'";

    /// <summary>The problem as a model is shown it in an episode. A verifier gets the original.</summary>
    internal Problem Posed(IReadOnlyList<Message> messages, IReadOnlyList<JsonElement> tools, string? id = null) =>
        new(id ?? Id, messages, Answer)
        {
            Tools = tools,
            Benchmark = Benchmark,
            Location = Label,
            Source = Source,
        };

    /// <summary>The row's columns. Those of a table, whose cells are all text, have the types that they show.</summary>
    internal Dictionary<string, object?> TypedFields() => Fields.ToDictionary(
        cell => cell.Key, cell => Types is null ? cell.Value : Types.Read(cell.Key, cell.Value));
}
