using System.Text.Json;
using System.Text.RegularExpressions;

namespace Casp.Problems.Layouts;

/// <summary>Finds columns that look like part of the question, and that no prompt shows.</summary>
internal static partial class UnusedColumns
{
    private const int RowsSampled = 200;

    private static readonly HashSet<string> Telling = new(
        [
            "context", "contexts", "passage", "passages", "paragraph", "body", "story", "article", "document",
            "documents", "background", "premise", "premises", "facts", "rules", "clues", "table", "tables", "choices",
            "options", "hint", "image", "images", "figure", "diagram", "chart", "input", "instruction", "question",
            "problem", "statement", "puzzle", "constraints", "input_format", "output_format", "starter_code", "tools",
            "history",
        ],
        ColumnNames.Comparer);

    /// <summary>
    /// A column counts if its name is a usual one for that, or if most questions speak of "the NAME".
    /// </summary>
    public static IEnumerable<string> In(IReadOnlyList<Draft> drafts, DataOptions options)
    {
        HashSet<string> known = ColumnNames.Known(options);
        Draft[] sample = [.. drafts.Where((_, i) => i % (1 + (drafts.Count / RowsSampled)) == 0)];
        return sample.SelectMany(draft => Unused(draft, known)).CountBy(name => name)
            .Where(count => Telling.Contains(count.Key) || count.Value * 2 > sample.Length)
            .Select(count => count.Key);
    }

    private static IEnumerable<string> Unused(Draft draft, HashSet<string> known)
    {
        string prompt = string.Join('\n', draft.Messages.Select(turn => turn.Content));
        HashSet<string> shown = new(Words(prompt), StringComparer.OrdinalIgnoreCase);
        string? tools = draft.Tools.Count > 0 ? ToolColumns.Column(draft.Row) : null;
        foreach ((string name, JsonElement value) in draft.Row.Columns)
        {
            bool suspect = Telling.Contains(name) || (!known.Contains(name) && name.Length > 2
                && Pointers.Any(word => prompt.Contains($"{word} {name}", StringComparison.OrdinalIgnoreCase)));
            bool hasJob =
                new[] { draft.Reading.Answer, draft.Reading.Solution, draft.Reading.Id, draft.Choices?.Source, tools }
                .Any(used => ColumnNames.Comparer.Equals(used?.Split('.')[0], name));
            if (suspect && !hasJob && Texts(value).SelectMany(Words).Take(200).ToArray() is [_, ..] words
                && !(words.Length == 1 && words[0].All(char.IsAsciiDigit))
                && words.Count(shown.Contains) < 0.8 * words.Length)
            {
                yield return name;
            }
        }
    }

    private static string[] Pointers { get; } = ["the", "this", "these", "following", "given"];

    private static IEnumerable<string> Texts(JsonElement value) => Rows.JsonText.Unwrap(value) switch
    {
        { ValueKind: JsonValueKind.Array } list => list.EnumerateArray().SelectMany(Texts),
        { ValueKind: JsonValueKind.Object } members =>
            members.EnumerateObject().SelectMany(member => Texts(member.Value)),
        { ValueKind: JsonValueKind.True or JsonValueKind.False } => [],
        var cell => [CellText.Of(cell)],
    };

    private static IEnumerable<string> Words(string text) => Word().Matches(text).Select(word => word.Value);

    [GeneratedRegex(@"[\p{L}\p{N}]+")]
    private static partial Regex Word();
}
