using System.Text.Json;
using Casp.Problems;
using Casp.Problems.Layouts;
using Casp.Problems.Rows;

namespace Casp.Evaluation;

/// <summary>
/// A response that was made elsewhere. <paramref name="Id"/> is as its file stores it, number or text.
/// </summary>
internal sealed record StoredResponse(JsonElement Id, Problem Problem, string Text);

/// <summary>Reads rows of responses, each with its own answer or with the id of a problem.</summary>
internal sealed class ResponseFile(DataOptions options, string? responseColumn, IReadOnlyList<Problem>? problems)
{
    private static readonly string[] ResponseColumns =
    [
        "response", "responses", "completion", "completions", "generation", "generations", "generated_text", "output",
        "outputs", "output_list", "prediction", "code", "text",
    ];

    private readonly ILookup<string, Problem>? _problems = problems?.ToLookup(problem => problem.Id);
    private readonly Dictionary<(string Benchmark, string Id), List<string>> _answers = [];

    /// <summary>Every response, in the file's order. A row may hold a list of them.</summary>
    public StoredResponse[] Read(string path, Action<Notice> log)
    {
        var facts = new FileFacts();
        Row[] rows = [.. RowReader.Read(path, options, facts)];
        Expected[]? answers = _problems is null ? Answers(rows, path, facts) : null;
        StoredResponse[] responses = [.. rows.SelectMany((row, number) => Read(row, number, answers?[number], facts))];
        foreach (string note in facts.Notes)
        {
            log(note);
        }

        return responses.Length > 0 ? responses : throw new InputException($"{path} holds no responses.");
    }

    private static string Benchmark(Row row) => row.Text("benchmark") ?? row.Text("data_source") ?? "";

    private IEnumerable<StoredResponse> Read(Row row, int number, Expected? answer, FileFacts facts)
    {
        string column = (responseColumn is null ? ResponseColumns : [responseColumn]).FirstOrDefault(row.Has)
            ?? throw new InputException(
                $"{row.Location}: has no column '{responseColumn ?? "response"}', only: {row.ListColumns()}. Name it "
                + $"with {Spelling.Of("--response-column", "responseColumn")}.");
        string? idColumn = row.FirstFilled(options.IdColumn is string named ? [named, "id"] : ColumnNames.Id);
        JsonElement id = idColumn is null ? JsonSerializer.SerializeToElement(number) : row.Find(idColumn)!.Value;
        string key = CellText.Of(id).Trim();
        Problem problem = answer is not null ? Own(row, key, answer, facts)
            : idColumn is null ? throw new InputException($"{row.Location}: has no id to find its problem by. Add one.")
            : Join(row, key);
        return ResponseTexts.In(row, column)
            .Select(text => new StoredResponse(id, problem, text));
    }

    private Problem Join(Row row, string id)
    {
        Problem[] found = [.. _problems![id]];
        found = found.Length > 1 ? [.. found.Where(problem => problem.Benchmark == Benchmark(row))] : found;
        return found.Length == 1 ? found[0] : throw new InputException(_problems[id].Any()
            ? $"{row.Location}: several sets of {Spelling.Of("--data", "data")} have the id '{id}'. "
                + "Add a column 'benchmark' that names one."
            : $"{row.Location}: {Spelling.Of("--data", "data")} has no problem with the id '{id}'. "
                + "'casp data' shows its ids.");
    }

    /// <summary>Each row's own expected answer, read as in a file of problems.</summary>
    private Expected[] Answers(Row[] rows, string path, FileFacts facts)
    {
        string[] columns = options.AnswerColumn is string named
            ? [named]
            : [.. ColumnNames.Answer.Where(name => name != responseColumn)];
        var golds = new ChoiceGolds(path, options, facts);
        Expected Find(Row row)
        {
            var layout = Layout.Of(row, false);
            Message[] question = Question(row);
            if (layout.Verifier is "math" or "choice"
                && OptionColumns.Read(row, options, "") is { Gold.Length: > 0 } choices)
            {
                // Where the file keeps no order, only the question can say which letter the model saw.
                Choices? listed = question is [.., var turn] ? choices.AsListedIn(turn.Content) : null;
                if (listed is not null || choices.Form is null)
                {
                    golds.Observe(listed ?? choices);
                    layout = layout.IsOpen ? Layout.Choice : layout;
                    return new(row, layout, question, "") { Choices = listed ?? choices };
                }
            }

            string[] names = options.AnswerColumn is null ? [.. KnightsLayout.Roles, .. columns] : columns;
            string? column = row.FirstFilled(names)
                ?? names.FirstOrDefault(name => row.Find(name) is { ValueKind: JsonValueKind.Array });
            JsonElement? cell = column is null ? null : row.Find(column);
            string? list = cell is null ? null : GoldAnswer.List(cell.Value)?.GetRawText();
            string text = cell is null ? "" : GoldAnswer.Text(cell.Value);
            layout = layout.With(text, question);
            if (layout.Verifier == "math")
            {
                text = GoldAnswer.IsWorking(text) ? GoldAnswer.Stated(text) ?? text : text;
                text = CellText.PlainNumber(facts.IsTable ? TableAnswers.Clean(text, row.Location) : text);
            }

            return new(row, layout, question, text) { List = list, File = Path.GetFullPath(path) };
        }

        Expected[] found = [.. rows.Select(Find)];
        if (options.ChooseVerifier)
        {
            Layout[] chosen = VerifierChoice.For(
                [.. found.Select(each => new GoldRow(each.Row, each.Layout, each.Question, each.Answer, each.List))]);
            found = [.. found.Zip(chosen, (each, layout) => each with { Layout = layout })];
            foreach (Layout layout in chosen.Where(layout => layout is { Why: not null, Verifier: not "math" }))
            {
                facts.Note($"{path}: its own verifier is {layout.Verifier}, because {layout.Why}.");
            }
        }

        if (!options.PromptsAlone
            && Array.Find(found, each => each is { Answer: "", Choices: null, Layout.NeedsAnswer: true }) is { } bare)
        {
            throw new InputException(
                $"{bare.Row.Location}: has no answer, or an empty one, in its columns: {bare.Row.ListColumns()}. Name "
                + $"the column with {Spelling.Of("--answer-column", "reader.answer_column")}, or give the problems "
                + $"with {Spelling.Of("--data", "data")}.");
        }

        static bool IsMath(Expected each) => each is { Layout.Verifier: "math", Choices: null };
        RowAnswer[] math = [.. found.Where(IsMath).Select(each => new RowAnswer(each.Row, each.Answer))];
        Func<string, string> convert = facts.IsTable ? TableAnswers.DecimalMarks(math, facts) : answer => answer;
        return
        [
            .. found.Select(each => each with
            {
                Answer = each.Choices is { } row
                    ? golds.Letters(row) ?? throw ChoiceGolds.NamesNone(row, each.Row.Location)
                    : IsMath(each) ? convert(each.Answer)
                    : each.Answer,
            }),
        ];
    }

    private static Message[] Question(Row row)
    {
        if (row.FirstFilled(ColumnNames.Prompt) is not string column)
        {
            return [];
        }

        try
        {
            return Conversation.Read(row, column)?.Where(turn => turn.Role == "user").ToArray()
                ?? [new("user", row.Text(column)!)];
        }
        catch (InputException)
        {
            // Grading needs no prompt, so one with an image or an unknown role is no obstacle.
            return [new("user", row.Text(column)!)];
        }
    }

    /// <summary>The problem that a row describes by itself. Rows with one id and one answer are its samples.</summary>
    private Problem Own(Row row, string id, Expected expected, FileFacts facts)
    {
        string answer = expected.Answer;
        (string, string) key = (Benchmark(row), id);
        List<string> answers = _answers.TryGetValue(key, out List<string>? known) ? known : _answers[key] = [];
        if (!answers.Contains(answer))
        {
            answers.Add(answer);
        }

        if (answers[0] != answer)
        {
            facts.Note("Some rows share an id but not their answer, so they count as different problems.");
            id += $"#{answers.IndexOf(answer) + 1}";
        }

        return new Problem(id, expected.Question, answer)
        {
            Verifier = expected.Layout.Verifier,
            Benchmark = Benchmark(row),
            Location = row.Location,
            File = expected.File,
            Fields = row.Columns,
            Options = expected.Choices?.Texts,
            Labels = expected.Layout.Labels,
            StoredAnswer = expected.List,
        };
    }

    /// <summary>What a row says of its own problem.</summary>
    private sealed record Expected(Row Row, Layout Layout, IReadOnlyList<Message> Question, string Answer)
    {
        public Choices? Choices { get; init; }

        public string? List { get; init; }

        public string? File { get; init; }
    }
}
