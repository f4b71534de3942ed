using Casp.Problems.Rows;

namespace Casp.Problems.Layouts;

/// <summary>A row of a file. One that was filtered out keeps its place, so ids do not depend on filters.</summary>
internal readonly record struct Entry(string? Id, string Source, Draft? Draft, int Number);

/// <summary>One file's rows, interpreted and checked as a whole.</summary>
internal sealed class DraftFile(string path)
{
    /// <summary>Published sets have a few rows with no answer. More than one in this many is a fault.</summary>
    private const int RowsPerUnanswered = 1000;

    private readonly List<Entry> _entries = [];
    private readonly HashSet<string> _examples = [];

    public string Path => path;

    public FileFacts Facts { get; } = new();

    public IReadOnlyList<Entry> Entries => _entries;

    /// <summary>How many rows it has. Copies that were dropped count, but have no entry.</summary>
    public int Rows { get; private set; }

    public int FilteredOut { get; private set; }

    /// <summary>Some values that the filters turned down, for the message when they turn down all.</summary>
    public string FilterExamples => $"Values include {string.Join(", ", _examples)}.";

    /// <summary>The filters on ids that Casp assigns, which wait until all files have been read.</summary>
    public RowFilter[] IdFilters { get; private set; } = [];

    private IEnumerable<Draft> Drafts => _entries.Select(entry => entry.Draft).OfType<Draft>();

    public static DraftFile Read(string path, DataOptions options, RowFilter[] filters, RowCopies copies)
    {
        var file = new DraftFile(path);
        var golds = new ChoiceGolds(path, options, file.Facts);
        file.ReadRows(options, filters, golds, copies);
        file.LetterGolds(golds);
        if (options.ChooseVerifier)
        {
            file.ChooseVerifiers();
        }

        if (file.Facts.IsTable)
        {
            RowAnswer[] math = [.. file.Drafts.Where(IsMath).Select(draft => new RowAnswer(draft.Row, draft.Answer))];
            Func<string, string> convert = TableAnswers.DecimalMarks(math, file.Facts);
            file.Replace(draft => IsMath(draft) ? draft with { Answer = convert(draft.Answer) } : draft);
        }

        if (!options.AnswersOptional && !options.KeepsUnanswered)
        {
            file.RequireAnswers(options);
        }

        file.NotePrompts(options);
        return file;
    }

    /// <summary>The format, and how the commonest kinds of row were understood.</summary>
    public string Describe(bool hasOwnReward)
    {
        IEnumerable<string> commonest = Drafts.CountBy(draft => draft.Reading)
            .OrderByDescending(count => count.Value)
            .Select(count => count.Key)
            .DistinctBy(reading => (reading.Layout.Name, reading.Layout.Verifier))
            .Take(4)
            .Select(reading => reading.Describe(hasOwnReward));
        return string.Join("; ", [Facts.ToString(), .. commonest.Distinct()]);
    }

    /// <summary>Counts a row that a filter has turned down for this value.</summary>
    public void FilterOut(RowFilter filter, string? value)
    {
        FilteredOut++;
        if (_examples.Count < 5)
        {
            _examples.Add($"{filter.Column}={Excerpt.Quote(value)}");
        }
    }

    private static bool IsMath(Draft draft) => draft is { Reading.Layout: MathLayout, Choices: null };

    private static bool LacksAnswer(Draft draft) => draft.Answer.Length == 0 && draft.Reading.Layout.NeedsAnswer;

    private void LetterGolds(ChoiceGolds golds)
    {
        Draft[] unnamed =
            [.. Drafts.Where(draft => draft.Choices is { Gold.Length: > 0 } row && golds.Letters(row) is null)];
        if (unnamed.Length > _entries.Count / RowsPerUnanswered)
        {
            throw ChoiceGolds.NamesNone(unnamed[0].Choices!, unnamed[0].Row.Location);
        }

        Replace(draft => draft.Choices is { Gold.Length: > 0 } row
            ? draft with { Answer = golds.Letters(row) ?? "" }
            : draft);
    }

    private void ChooseVerifiers()
    {
        GoldRow[] rows =
        [
            .. Drafts.Select(draft =>
                new GoldRow(draft.Row, draft.Reading.Layout, draft.Messages, draft.Answer, draft.StoredAnswer)),
        ];
        var layouts = new Queue<Layout>(VerifierChoice.For(rows));
        Replace(draft => draft with { Reading = draft.Reading with { Layout = layouts.Dequeue() } });
    }

    private void NotePrompts(DataOptions options)
    {
        Draft[] drafts = [.. Drafts];
        foreach (string column in UnusedColumns.In(drafts, options))
        {
            Facts.Note(
                $"{path}: the column {Excerpt.Quote(column)} looks like part of the question, but no prompt shows it. "
                + "If the model needs it, put it into the question.");
        }

        if (drafts.Count(draft => ChatMarkup.IsIn(draft.Messages)) is > 0 and int count)
        {
            Facts.Note($"{path}: {count:N0} prompt(s) are in a chat format already, and are used as they are.");
        }

        if (drafts.Count(draft => Message.Prefill(draft.Messages) is not null) is > 0 and int prefilled)
        {
            Facts.Note($"{path}: {prefilled:N0} prompt(s) end in an assistant turn, which the model continues.");
        }

        if (drafts.Count(draft => draft.Tools.Count > 0) is > 0 and int equipped)
        {
            Facts.Note($"{path}: {equipped:N0} prompt(s) have tools, which are shown to the model and never called.");
        }
    }

    private void ReadRows(DataOptions options, RowFilter[] filters, ChoiceGolds golds, RowCopies copies)
    {
        var interpreter = new RowInterpreter(path, options, Facts);
        List<(string Setting, string Column)> unseen = [.. options.NamedColumns()];
        Row? first = null;
        foreach (Row row in PromptColumns.Watch(RowReader.Read(path, options, Facts), options, Facts))
        {
            if (first is null)
            {
                first = row;
                IdFilters = [.. filters.Where(filter => filter.IsOnAssignedIds(row))];
                filters = [.. filters.Except(IdFilters)];
                unseen.AddRange(filters.Select(filter => (RowFilter.Setting, filter.Column)));
            }

            Rows++;
            unseen.RemoveAll(named => row.Has(named.Column));
            RowFilter? failed = Array.Find(filters, filter => !filter.Accepts(row));
            if (failed is not null)
            {
                FilterOut(failed, row.Text(failed.Column));
            }
            else if (copies.Drops(row))
            {
                continue;
            }

            Draft? draft = failed is null ? interpreter.Interpret(row) : null;
            golds.Observe(draft is null ? interpreter.Options(row) : draft.Choices);
            _entries.Add(new Entry(interpreter.Id(row), row.Text("data_source")?.Trim() ?? "", draft, Rows - 1));
        }

        if (Rows > _entries.Count)
        {
            Facts.Note($"{path}: {Rows - _entries.Count:N0} copies of earlier rows were dropped.");
        }

        if (first is null)
        {
            throw new InputException($"{path}: has no rows. Give it a row for each question and its answer.");
        }

        if (unseen is [var (setting, column), ..])
        {
            throw new InputException(
                $"{path}: has no column {Excerpt.Quote(column)}, which {setting} names. "
                + $"It has: {first.ListColumns()}.");
        }
    }

    private void RequireAnswers(DataOptions options)
    {
        Draft[] lacking = [.. Drafts.Where(LacksAnswer)];
        if (lacking is not [var first, ..])
        {
            return;
        }

        if (Drafts.All(draft => draft.Reading.Answer is null) && !ColumnNames.Answer.Any(first.Row.Has))
        {
            string fact = $"{first.Row.Location}: has no answer, and no solution that marks one, in its columns: "
                + $"{first.Row.ListColumns()}.";
            if (!options.PromptsAlone)
            {
                throw new InputException(
                    $"{fact} Name the answer's column with {Spelling.Of("--answer-column", "reader.answer_column")}.");
            }

            if (!options.HasOwnReward)
            {
                Facts.Note($"{fact} Every answer is left empty.");
            }

            return;
        }

        if (lacking.Length > _entries.Count / RowsPerUnanswered)
        {
            string column = first.Reading.Answer is { } source && first.Row.Has(source) ? source : "COLUMN";
            throw new InputException(
                $"{first.Row.Location}: the answer is empty, missing or an error value"
                + (lacking.Length > 1 ? $", as in {lacking.Length - 1:N0} more row(s)" : "")
                + $". Fill it in, or skip empty ones with {RowFilter.Setting} '{column}!='.");
        }

        foreach (Draft draft in lacking)
        {
            Facts.Notes.Add($"{draft.Row.Location}: has no answer and was left out.");
        }

        Replace(draft => LacksAnswer(draft) ? null : draft);
    }

    private void Replace(Func<Draft, Draft?> change)
    {
        for (int i = 0; i < _entries.Count; i++)
        {
            _entries[i] = _entries[i] with { Draft = _entries[i].Draft is { } draft ? change(draft) : null };
        }
    }
}
