using System.Text.Json;
using System.Text.Json.Serialization;
using Casp.Agents;
using Casp.Problems;
using Casp.Recipes;
using Casp.Text;

namespace Casp.Cli.Output;

/// <summary>How <c>casp data</c> shows problems. What <c>casp sft</c> trains on stands between ⟦ and ⟧.</summary>
internal sealed class ProblemView
{
    private const int LongestSpan = 600;

    private readonly IReadOnlyList<Problem> _problems;
    private readonly Dictionary<Problem, Lesson> _lessons;
    private readonly Dictionary<Problem, Prompt> _prompts = [];
    private readonly Settings _settings;
    private readonly PromptFormat? _format;

    /// <summary>Renders every prompt, if there is a <paramref name="format"/>.</summary>
    public ProblemView(
        IReadOnlyList<Problem> problems, Lesson[] lessons, Settings settings, PromptFormat? format,
        EpisodeRunner? runner, CancellationToken cancel)
    {
        (_problems, _settings, _format) = (problems, settings, format);
        _lessons = lessons.ToDictionary(lesson => lesson.Problem);
        foreach (Problem problem in format is null ? [] : problems)
        {
            cancel.ThrowIfCancellationRequested();
            _prompts[problem] = format!.RenderProblem(runner?.Offer(problem) ?? problem, runsTools: runner is not null);
        }
    }

    /// <summary>Whether the problems are for <c>casp sft</c>, which uses no verifier.</summary>
    public bool IsSupervised { get; init; }

    public object Json(int count) => new { problems = _problems.Take(count).Select(ToJson) };

    public string Text(int count) => string.Join(
        "\n\n", _problems.Take(count).Select(Describe).Append(Summarize()).Select(lines => string.Join('\n', lines)));

    private static string Describe(Message turn, bool taught)
    {
        string Marked(string text) => taught && text.Length > 0 ? Mark(text) : Terminal.Inline(text, LongestSpan);

        string labels = string.Join(", ", new[] { turn.Name, turn.ToolCallId }.OfType<string>());
        string speaker = labels.Length == 0 ? turn.Role : $"{turn.Role} ({Terminal.Inline(labels, 100)})";
        return $"  {speaker}: {Marked(turn.Content)}"
            + (taught && turn.Reasoning is { } thought ? $"\n    thought: {Marked(thought)}" : "")
            + (turn.ToolCalls is { } calls ? $"\n    tool calls: {Marked(calls.GetRawText())}" : "");
    }

    private static string Mark(string text) => $"⟦{Shorten(text)}⟧";

    /// <summary>Both ends are kept, since that is where a turn's special tokens stand.</summary>
    private static string Shorten(string text)
    {
        string line = Terminal.Inline(text);
        if (line.Length <= LongestSpan)
        {
            return line;
        }

        int end = line.Length - (LongestSpan / 2);
        return Terminal.Inline(line, LongestSpan / 2) + line[(char.IsLowSurrogate(line[end]) ? end + 1 : end)..];
    }

    private string Verifier(Problem problem) => _settings.Verifier ?? problem.Verifier;

    private string Use(string verifier) => IsSupervised ? "for sft" : $"verifier {verifier}";

    private string Decode(int[] ids) => _format!.Tokenizer.Decode(ids, keepSpecial: true);

    private IEnumerable<string> Describe(Problem problem)
    {
        yield return $"id {Terminal.Inline(problem.Id)}, {Use(Verifier(problem))}";
        TaughtSequence[] sequences = _lessons.GetValueOrDefault(problem)?.Sequences ?? [];
        if (!_prompts.TryGetValue(problem, out Prompt? prompt))
        {
            foreach (string turn in DescribeTurns(problem))
            {
                yield return turn;
            }
        }
        else if (!IsSupervised || sequences.Length == 0)
        {
            yield return $"  prompt ({prompt.Ids.Length} tokens): {Terminal.Inline(prompt.Text, 2 * LongestSpan)}";
        }

        foreach (JsonElement tool in problem.Tools)
        {
            yield return $"  tool schema: {Terminal.Inline(tool.GetRawText(), 300)}";
        }

        if (Message.Prefill(_settings.Prompt.Apply(problem.Messages)) is { } prefill)
        {
            yield return $"  prefill: {Terminal.Inline(prefill, LongestSpan)}";
        }

        foreach (TaughtSequence sequence in sequences)
        {
            IEnumerable<string> spans =
                sequence.Spans().Select(span => span.Trained ? Mark(Decode(span.Ids)) : Shorten(Decode(span.Ids)));
            yield return $"  sft ({sequence.Trained.Count(true)} of {sequence.Ids.Length} tokens trained): "
                + string.Concat(spans);
        }

        if (!IsSupervised)
        {
            yield return $"  answer: {Terminal.Inline(problem.Answer, 200)}";
        }
    }

    /// <summary>The prompt's turns without any prefill, and then those of the worked solution.</summary>
    private IEnumerable<string> DescribeTurns(Problem problem)
    {
        var dialogue = Dialogue.Of(problem, _settings.Sft.Turns);
        IReadOnlyList<Message> prompt = _settings.Prompt.Apply(problem.Messages);
        bool solved = IsSupervised || problem.Solution is not null || problem.Reply is not null;
        Message[] taught = solved ? [.. dialogue.Taught.Select(place => dialogue.Turns[place])] : [];
        return prompt.SkipLast(Message.Prefill(prompt) is null ? 0 : 1)
            .Concat(solved ? dialogue.Turns[problem.Messages.Count..] : [])
            .Select(turn => Describe(turn, taught.Contains(turn, ReferenceEqualityComparer.Instance)));
    }

    private IEnumerable<string> Summarize()
    {
        foreach (var set in _problems.CountBy(problem => (problem.Benchmark, Use: Use(Verifier(problem)))))
        {
            yield return $"{Terminal.Inline(set.Key.Benchmark)}: {set.Value} problems, {set.Key.Use}";
        }

        if (_settings.Rollout.Stop.Count > 0)
        {
            IEnumerable<string> stops = _settings.Rollout.Stop.Select(stop => $"'{Terminal.Inline(stop, 100)}'");
            yield return $"Stop strings: {string.Join(", ", stops)}";
        }

        if (_prompts.Values.Select(prompt => prompt.Ids.Length).Order().ToArray() is [_, ..] lengths)
        {
            string tokens = $"Prompt tokens: median {lengths[lengths.Length / 2]}, longest {lengths[^1]}.";
            int? limit = _settings.Prompt.MaxTokens ?? (IsSupervised ? null : PromptSettings.TrainingLimit);
            yield return limit is int most
                ? $"{tokens} {lengths.Count(length => length > most)} are too long for training (prompt.max_tokens is "
                    + $"{most})."
                : tokens;
        }

        if (_lessons.Values.SelectMany(lesson => lesson.Sequences).ToArray() is [_, ..] sequences)
        {
            long trained = sequences.Sum(each => (long)each.Trained.Count(true));
            long all = sequences.Sum(each => (long)each.Ids.Length);
            yield return $"sft trains on the tokens between ⟦ and ⟧: {trained} of {all}. The longest sequence has "
                + $"{sequences.Max(each => each.Ids.Length)}.";
        }
        else if (_format is null && (IsSupervised || _problems.Any(problem => problem.Solution is not null)))
        {
            yield return "sft teaches what is between ⟦ and ⟧. Add --model to see it as the model's tokens.";
        }
    }

    private Shown ToJson(Problem problem)
    {
        IReadOnlyList<Message> messages = _settings.Prompt.Apply(problem.Messages);
        Prompt? prompt = _prompts.GetValueOrDefault(problem);
        var shown = new Shown(
            problem.Id,
            messages,
            problem.Answer,
            Verifier(problem),
            problem.Benchmark,
            prompt?.Text,
            prompt?.Ids,
            Message.Prefill(messages),
            problem.Tools.Count > 0 ? problem.Tools : null);
        return !IsSupervised ? shown : shown with
        {
            Completion = Dialogue.Of(problem, _settings.Sft.Turns).Turns[problem.Messages.Count..],
            Sft = _lessons.GetValueOrDefault(problem)?.Sequences.Select(
                sequence => sequence.Spans().Select(span => new Span(Decode(span.Ids), span.Ids, span.Trained))),
        };
    }

    private sealed record Span(string Text, int[] Ids, bool Trained);

    private sealed record Shown(
        string Id,
        IReadOnlyList<Message> Messages,
        string Answer,
        string Verifier,
        string Benchmark,
        [property: JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)] string? Prompt,
        [property: JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)] int[]? Ids,
        [property: JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)] string? Prefill,
        [property: JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)] IReadOnlyList<JsonElement>? Tools)
    {
        [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
        public IReadOnlyList<Message>? Completion { get; init; }

        /// <summary>For each sequence, its spans.</summary>
        [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
        public IEnumerable<IEnumerable<Span>>? Sft { get; init; }
    }
}
