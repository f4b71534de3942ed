using System.Text.Json;
using Casp.Problems.Rows;

namespace Casp.Problems;

/// <summary>Finds the other spellings of a gold that question-answering sets list, of which any is right.</summary>
internal static class GoldAliases
{
    private static readonly string[] BesideGold =
        ["aliases", "answer_aliases", "answer.aliases", "possible_answers", "acceptable_answers"];

    // A list under another name, such as `answer`, may be of items that must all be given.
    private static readonly string[] InPlaceOfGold =
        ["answers", "answers.text", "golden_answers", "reward_model.ground_truth.target"];

    /// <summary>Whether a row lists several spellings. <paramref name="list"/> is the JSON of its gold.</summary>
    public static bool AreIn(Row row, string? list) => Of(row, list).Skip(1).Any();

    /// <summary>Every spelling that a row lists. <paramref name="list"/> is the JSON of its gold.</summary>
    public static IEnumerable<string> Of(Row row, string? list)
    {
        IEnumerable<JsonElement> Lists(string[] columns) => columns.Select(row.Find).OfType<JsonElement>()
            .Select(JsonText.Unwrap).Where(value => value.ValueKind == JsonValueKind.Array);

        return Lists(InPlaceOfGold).Where(value => value.GetRawText() == list).Concat(Lists(BesideGold))
            .SelectMany(value => value.EnumerateArray())
            .Select(item => CellText.Of(item).Trim())
            .Where(alias => alias.Length > 0);
    }
}
