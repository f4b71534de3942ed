using Casp.Problems.Rows;

namespace Casp.Problems.Layouts;

/// <summary>Decides from all the rows of a file whether its golds are labels, texts or indexes.</summary>
internal sealed class ChoiceGolds(string path, DataOptions options, FileFacts facts)
{
    private static readonly GoldForm[] Forms = [GoldForm.Text, GoldForm.Index0, GoldForm.Index1];

    private readonly List<Choices> _rows = [];
    private GoldForm? _form;
    private bool? _onlyTexts;

    public void Observe(Choices? row)
    {
        if (row is { Gold.Length: > 0, Form: null })
        {
            _rows.Add(row);
        }
    }

    /// <summary>A row's gold as letters; null if it names no option. Call it after every row is observed.</summary>
    public string? Letters(Choices row) =>
        Named(row) is { } named ? string.Join(", ", named.Order().Select(ListedOptions.Letter)) : null;

    public static InputException NamesNone(Choices row, string location) => new(
        $"{location}: the answer {Excerpt.Quote(row.Gold)} names none of the {row.Texts.Length} options in "
        + $"{row.Source}. Correct it, or say with {Spelling.Of("--gold-is", "reader.gold_is")} how answers name "
        + "them: label, text, index0, index1 or none.");

    /// <summary>How the user says that golds have a form.</summary>
    public static string Setting(GoldForm form) =>
        Spelling.Of("--gold-is", "reader.gold_is", form.ToString().ToLowerInvariant());

    private static bool IsLettered(Choices row) => row.Named(GoldForm.Label) is not null;

    /// <summary>The indexes of the options that a row's gold names.</summary>
    private int[]? Named(Choices row)
    {
        if ((row.Form ?? options.GoldIs) is { } known)
        {
            return row.Named(known);
        }

        // Files that were merged mix letters with texts or indexes.
        if (IsLettered(row) && !(_onlyTexts ??= OnlyTexts()))
        {
            return row.Named(GoldForm.Label);
        }

        _form ??= Decide();
        if (row.Named(_form.Value) is { } named)
        {
            return named;
        }

        // A number gets no second reading.
        return int.TryParse(row.Gold, out _) ? null : row.Named(GoldForm.Text);
    }

    /// <summary>Options may be letters themselves, as blood groups are.</summary>
    private bool OnlyTexts() => !_rows.All(IsLettered) && _rows.All(row => row.Named(GoldForm.Text) is not null);

    private GoldForm Decide()
    {
        Choices[] rows = [.. _rows.Where(row => !IsLettered(row))];
        GoldForm[] best =
            [.. Forms.GroupBy(form => rows.Count(row => row.Named(form) is not null)).MaxBy(tied => tied.Key)!];
        bool Agree(GoldForm a, GoldForm b) => rows.All(row => (row.Named(a) ?? []).SequenceEqual(row.Named(b) ?? []));
        if (best.All(form => Agree(form, best[0])))
        {
            if (best[0] is GoldForm.Index0 or GoldForm.Index1)
            {
                facts.Note($"{path}: the answers count the options from {(best[0] == GoldForm.Index0 ? 0 : 1)}.");
            }

            return best[0];
        }

        if (best is [GoldForm.Index0, GoldForm.Index1] && rows.All(row => row.IsLikeMmlu))
        {
            facts.Note(
                $"{path}: no answer shows whether options count from 0 or 1. The columns are MMLU's, which counts from "
                + $"0. If this file does not, give {Setting(GoldForm.Index1)}.");
            return GoldForm.Index0;
        }

        IEnumerable<string> readings = best.Select(form => form switch
        {
            GoldForm.Text => $"an option's text ({Setting(form)})",
            GoldForm.Index0 => $"an index from 0 ({Setting(form)})",
            _ => $"an index from 1 ({Setting(form)})",
        });
        throw new InputException($"{path}: each answer could be {string.Join(" or ", readings)}. Say which.");
    }
}
