using System.Text.Json;
using System.Text.RegularExpressions;
using Casp.Problems.Rows;

namespace Casp.Problems.Layouts;

/// <summary>Finds the options of a multiple-choice problem among the columns of its row.</summary>
internal static partial class OptionColumns
{
    private static readonly string[] Lists =
        ["choices", "options", "answer_choices", "answer_options", "question.choices", "endings", "alternatives"];

    private static readonly string[] Golds =
    [
        .. ColumnNames.Answer, "answer_key", "correct", "correct_option", "correct_choice", "answer_letter",
        "answer_label", "label", "answer_index", "answer_idx", "correct_index", "gold_index",
    ];

    private static readonly string[] Prefixes = ["option", "choice", "ending", "answer", ""];

    /// <summary>Null unless the row has at least two. The seed orders those that the file does not.</summary>
    public static Choices? Read(Row row, DataOptions options, string seed)
    {
        string? column = row.FirstFilled(options.AnswerColumn is { } named ? [named] : Golds);
        string gold = column is null ? "" : GoldAnswer.Text(row.Find(column)!.Value);
        Choices? found = options.GoldIs == GoldForm.None
            ? null
            : InOneColumn(row) ?? AmongWrongOnes(row, gold, seed) ?? InSeveralColumns(row, gold);
        return found?.Texts.Length switch
        {
            null or < 2 => null,
            > 26 => throw new InputException(
                $"{row.Location}: has more than 26 options, which cannot be lettered. Put them in the question, and "
                + $"give {ChoiceGolds.Setting(GoldForm.None)}."),
            _ => found with { Gold = gold, GoldColumn = column },
        };
    }

    private static Choices Lettered(IEnumerable<string> texts, string source, string[]? labels = null)
    {
        // MMLU-Pro pads its lists to ten, and a table has empty cells for the options that a row lacks.
        string[] all = [.. texts.Select(text => text.Trim())];
        int count = Array.FindLastIndex(all, text => text != "" && (text != "N/A" || all.Length != 10)) + 1;
        return new(ListedOptions.WithoutLabels(all[..count]), labels?.Length == all.Length ? labels : [], source);
    }

    private static Choices? InOneColumn(Row row)
    {
        if (row.FirstFilled(Lists) is not { } column)
        {
            return null;
        }

        JsonElement value = JsonText.Unwrap(row.Find(column)!.Value);
        (string[]? texts, string[]? labels) = value.ValueKind switch
        {
            JsonValueKind.String => (Split(value.GetString()!), null),
            JsonValueKind.Array when Strings(Items(value)) is { } list => (list, null),
            JsonValueKind.Array => (
                Strings(Items(value).Select(item => JsonText.Member(item, "text", "content", "value") ?? item)),
                Strings(Items(value).Select(item => JsonText.Member(item, "label", "key", "letter") ?? item))),
            JsonValueKind.Object when JsonText.Member(value, "text", "texts") is { } list =>
                (Strings(Items(list)), Strings(Items(JsonText.Member(value, "label", "labels")))),
            JsonValueKind.Object => ByKey(value),
            _ => default,
        };
        return texts is null ? null : Lettered(texts, column, labels);
    }

    private static JsonElement[] Items(JsonElement? list) =>
        list is { ValueKind: JsonValueKind.Array } all ? [.. all.EnumerateArray()] : [];

    private static string[]? Strings(IEnumerable<JsonElement> items) =>
        items.Any(item => item.ValueKind is JsonValueKind.Object or JsonValueKind.Array)
            ? null
            : [.. items.Select(CellText.Of)];

    private static (string[]? Texts, string[]? Labels) ByKey(JsonElement options)
    {
        JsonProperty[] members =
            [.. options.EnumerateObject().OrderBy(member => member.Name.PadLeft(4), StringComparer.Ordinal)];
        return members.All(member => Key().IsMatch(member.Name))
            ? (Strings(members.Select(member => member.Value)), [.. members.Select(m => m.Name.Trim('(', ')'))])
            : default;
    }

    private static string[] Split(string text) => ListedOptions.In(text) is [_, ..] listed
        ? listed
        : text.Split("\n|".FirstOrDefault(text.Contains, ';'), StringSplitOptions.RemoveEmptyEntries);

    /// <summary>GPQA and SciQ keep the right option apart from the wrong ones.</summary>
    private static Choices? AmongWrongOnes(Row row, string right, string seed)
    {
        string[] wrong =
        [
            .. from name in row.Columns.Keys
               where WrongOption().IsMatch(name) && row.FirstFilled(name) is not null
               let value = row.Columns[name]
               from item in char.IsAsciiDigit(name[^1]) ? [value] : Items(JsonText.Unwrap(value))
               select CellText.Of(item).Trim(),
        ];
        IEnumerable<string> shuffled = wrong.Append(right).Distinct()
            .OrderBy(text => StoredFormat.Hash($"{seed}\n{text}"), StringComparer.Ordinal);
        return right.Length == 0 || wrong.Length == 0
            ? null
            : new([.. shuffled], [], "the right and the wrong answers") { Form = GoldForm.Text };
    }

    private static Choices? InSeveralColumns(Row row, string gold)
    {
        foreach (string prefix in Prefixes)
        {
            foreach (char first in (prefix.Length == 0 ? "A" : "A01").Where(first => row.Has(prefix + first)))
            {
                string[] names = [.. Enumerable.Range(first, 26).Select(c => prefix + (char)c).TakeWhile(row.Has)];

                // Columns a, b and c may as well hold a problem's numbers, and answer1 and answer2 its answers.
                bool sure = prefix is not ("" or "answer") || ListedOptions.Letters(gold, names.Length) is not null
                    || (names.Length >= 4 && (prefix != "" || row.Columns.Keys.Contains("D", StringComparer.Ordinal)));
                if (names.Length > 1 && sure)
                {
                    return Lettered(names.Select(name => row.Text(name) ?? ""), $"{names[0]} to {names[^1]}");
                }
            }
        }

        return null;
    }

    [GeneratedRegex(@"^\(?(?:[A-Za-z]|[0-9]{1,2})\)?$")]
    private static partial Regex Key();

    [GeneratedRegex("^(?:(?:incorrect|wrong)[ _-]?answer|distractor)(?:s|[ _-]?[0-9])$", RegexOptions.IgnoreCase)]
    private static partial Regex WrongOption();
}
