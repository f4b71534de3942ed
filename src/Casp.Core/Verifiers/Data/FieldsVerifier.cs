using System.Text.Json;
using Casp.Problems;

namespace Casp.Verifiers.Data;

/// <summary>
/// Compares JSON field by field. The reward is the share of right fields among those that the gold or the answer has,
/// so a field that is made up costs as much as one that is missing. Only a whole match is right.
/// </summary>
internal sealed class FieldsVerifier : IVerifier
{
    public Verdict Verify(Problem problem, string response)
    {
        JsonElement gold = JsonVerifier.Gold(problem);
        var written = WrittenJson.In(problem, response);
        if (written.Value is not { } answer)
        {
            return written.Missing;
        }

        List<Field> fields = [.. Compare(gold, answer, "")];
        string[] wrong = [.. fields.Where(field => !field.IsRight).Select(field => Excerpt.Plain(field.Path))];
        int right = fields.Count - wrong.Length;
        string reason = wrong.Length == 0
            ? "every field is right"
            : $"{right} of {fields.Count} fields are right, but not {Excerpt.List(wrong, 3)}";
        return new Verdict(wrong.Length == 0, reason, written.Text) { Reward = (double)right / fields.Count };
    }

    public void Check(Problem problem) => JsonVerifier.Gold(problem);

    /// <summary>A field is a value that holds no other. Either side may be absent.</summary>
    private static IEnumerable<Field> Compare(JsonElement? gold, JsonElement? answer, string path)
    {
        ILookup<string, JsonElement> expected = Parts(gold, path);
        ILookup<string, JsonElement> given = Parts(answer, path);
        if (expected.Count + given.Count == 0)
        {
            bool same = gold is { } a && answer is { } b && JsonVerifier.AreEqual(a, b);
            return [new(path.Length == 0 ? "the whole" : path, same)];
        }

        // A key that is given twice offers two values.
        JsonElement? Only(IEnumerable<JsonElement> values) => values.ToArray() is [var value] ? value : null;
        return expected.Concat(given).Select(part => part.Key).Distinct()
            .SelectMany(inner => Compare(Only(expected[inner]), Only(given[inner]), inner));
    }

    private static ILookup<string, JsonElement> Parts(JsonElement? value, string path)
    {
        string prefix = path.Length == 0 ? "" : path + ".";
        IEnumerable<(string Path, JsonElement Value)> parts = value switch
        {
            { ValueKind: JsonValueKind.Object } members =>
                JsonVerifier.Members(members).Select(member => (prefix + Escaped(member.Name), member.Value)),
            { ValueKind: JsonValueKind.Array } list =>
                list.EnumerateArray().Select((item, i) => ($"{path}[{i}]", item)),
            _ => [],
        };
        return parts.ToLookup(part => part.Path, part => part.Value);
    }

    // The key "[0]" is not the first item of a list.
    private static string Escaped(string key) => key.Replace("[", @"\[");

    private readonly record struct Field(string Path, bool IsRight);
}
