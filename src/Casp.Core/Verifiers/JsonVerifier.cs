using System.Text.Json;
using Casp.Problems;
using Casp.Problems.Rows;
using Casp.Verifiers.Data;
using Casp.Verifiers.Logic;

namespace Casp.Verifiers;

/// <summary>Compares an answer with a gold that is JSON, as data: layout and the order of keys do not matter.</summary>
internal sealed class JsonVerifier : IVerifier
{
    public Verdict Verify(Problem problem, string response)
    {
        JsonElement gold = Gold(problem);
        var written = WrittenJson.In(problem, response);
        if (written.Value is not { } answer)
        {
            return written.Missing;
        }

        bool same = AreEqual(gold, answer) || (Cells(gold) is { } cells && Cells(answer)?.SetEquals(cells) == true);
        return new Verdict(same, same ? "the same data" : "different data", written.Text);
    }

    public void Check(Problem problem) => Gold(problem);

    /// <summary>A key whose value is null counts as absent, since parquet gives every row the keys of all.</summary>
    public static bool AreEqual(JsonElement a, JsonElement b) => a.ValueKind == b.ValueKind && a.ValueKind switch
    {
        JsonValueKind.Object => Members(a) is var first && Members(b) is var second && first.Length == second.Length
            && first.Zip(second)
                .All(pair => pair.First.Name == pair.Second.Name && AreEqual(pair.First.Value, pair.Second.Value)),
        JsonValueKind.Array => a.GetArrayLength() == b.GetArrayLength()
            && a.EnumerateArray().Zip(b.EnumerateArray()).All(pair => AreEqual(pair.First, pair.Second)),

        // The library throws for an exponent beyond an int.
        JsonValueKind.Number => a.TryGetDecimal(out decimal x) && b.TryGetDecimal(out decimal y) && x != 0
            ? x == y
            : a.GetDouble() == b.GetDouble() && (a.GetDouble() == 0 || a.GetRawText() == b.GetRawText()),
        _ => a.ToString() == b.ToString(),
    };

    /// <summary>The gold as data.</summary>
    public static JsonElement Gold(Problem problem) =>
        JsonText.Structure(problem.Answer) ?? JsonText.Structure(problem.StoredAnswer ?? "")
        ?? throw new InputException(
            $"{problem.Label}: the answer {Excerpt.Quote(problem.Answer)} is not a JSON object or list.");

    /// <summary>The members that are not null, by name.</summary>
    public static JsonProperty[] Members(JsonElement value) =>
    [
        .. value.EnumerateObject().Where(member => member.Value.ValueKind != JsonValueKind.Null)
            .OrderBy(member => member.Name, StringComparer.Ordinal),
    ];

    /// <summary>
    /// The cells of a Zebra puzzle's table, each with its house and its column. The gold has a header and rows. An
    /// answer has the same, or an object for each house as ZebraLogic's prompt asks, perhaps under "solution".
    /// </summary>
    private static HashSet<(string, string, string)>? Cells(JsonElement table)
    {
        static string Word(JsonElement cell) => CellText.Of(cell).Trim().ToLowerInvariant();

        table = table.At("solution") ?? table;
        if (table.At("header") is { ValueKind: JsonValueKind.Array } header && header.GetArrayLength() > 1
            && Word(header[0]) is "house" or "position" && table.At("rows") is { ValueKind: JsonValueKind.Array } rows)
        {
            return rows.EnumerateArray()
                .All(row => row.ValueKind == JsonValueKind.Array && row.GetArrayLength() == header.GetArrayLength())
                ? [.. rows.EnumerateArray().SelectMany(row => header.EnumerateArray().Zip(row.EnumerateArray()).Skip(1)
                    .Select(cell => (Word(row[0]), Word(cell.First), Word(cell.Second))))]
                : null;
        }

        return table.ValueKind == JsonValueKind.Object && Members(table) is [_, ..] houses && houses.All(house =>
            house.Name.StartsWith("House ", StringComparison.Ordinal) && house.Value.ValueKind == JsonValueKind.Object)
            ? [.. houses.SelectMany(house => Members(house.Value)
                .Select(cell => (house.Name["House ".Length..], cell.Name.ToLowerInvariant(), Word(cell.Value))))]
            : null;
    }
}
