using System.Text.Json;
using Casp.Problems;
using Casp.Problems.Layouts;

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
    private readonly Dictionary<(string, string), Problem> _own = [];

    /// <summary>Every response, in the file's order. A row may hold a list of them.</summary>
    public StoredResponse[] Read(string path, Action<string> log)
    {
        var facts = new Problems.Rows.FileFacts();
        StoredResponse[] responses = [.. RowReader.Read(path, options, facts).SelectMany(Read)];
        foreach (string note in facts.Notes)
        {
            log(note);
        }

        return responses.Length > 0 ? responses : throw new InputException($"{path} holds no responses.");
    }

    private static string Benchmark(Row row) => row.Text("benchmark") ?? row.Text("data_source") ?? "";

    /// <summary>
    /// Text, a list of texts, or chat turns and API choices, which hold theirs one or two levels down.
    /// </summary>
    private static IEnumerable<string> Texts(JsonElement value, Row row, string column)
    {
        JsonElement? Member(JsonElement owner, params string[] names) => owner.ValueKind != JsonValueKind.Object
            ? null
            : names.Select(name => owner.TryGetProperty(name, out JsonElement found) ? found : (JsonElement?)null)
                .FirstOrDefault(found => found is not null);

        return value.ValueKind switch
        {
            JsonValueKind.Array when value.GetArrayLength() > 0 => Member(value[0], "role") is null
                ? value.EnumerateArray().SelectMany(item => Texts(item, row, column))
                : Texts(value[value.GetArrayLength() - 1], row, column),
            JsonValueKind.Object when Member(value, "content", "text", "message", "choices") is JsonElement inner =>
                Texts(inner, row, column),
            JsonValueKind.Array or JsonValueKind.Object or JsonValueKind.Null => throw new InputException(
                $"{row.Location}: '{column}' holds no response. A failed request is not a wrong answer: fill it in, "
                + "or remove the row."),
            _ => [CellText.Of(value)],
        };
    }

    private IEnumerable<StoredResponse> Read(Row row, int number)
    {
        string column = (responseColumn is null ? ResponseColumns : [responseColumn]).FirstOrDefault(row.Has)
            ?? throw new InputException(
                $"{row.Location}: has no column '{responseColumn ?? "response"}', only: {row.ListColumns()}. Name it "
                + "with --response-column.");
        string? idColumn = row.FirstFilled(options.IdColumn is string named ? [named, "id"] : ColumnNames.Id);
        JsonElement id = idColumn is null ? JsonSerializer.SerializeToElement(number) : row.Find(idColumn)!.Value;
        string key = CellText.Of(id).Trim();
        Problem problem = _problems is null ? Own(row, key, column)
            : idColumn is null ? throw new InputException($"{row.Location}: has no id to find its problem by. Add one.")
            : Join(row, key);
        return Texts(row.Find(column) ?? JsonElement.Parse("null"), row, column)
            .Select(text => new StoredResponse(id, problem, text));
    }

    private Problem Join(Row row, string id)
    {
        Problem[] found = [.. _problems![id]];
        found = found.Length > 1 ? [.. found.Where(problem => problem.Benchmark == Benchmark(row))] : found;
        return found.Length == 1 ? found[0] : throw new InputException(_problems[id].Any()
            ? $"{row.Location}: several sets of --data have the id '{id}'. Add a column 'benchmark' that names one."
            : $"{row.Location}: --data has no problem with the id '{id}'. 'casp data' shows its ids.");
    }

    /// <summary>The problem that a row describes by itself. Rows with the same id and answer share it.</summary>
    private Problem Own(Row row, string id, string responses)
    {
        var layout = Layout.Of(row, false);
        string? column = row.FirstFilled(
            options.AnswerColumn is string named ? [named] : [.. ColumnNames.Answer.Where(name => name != responses)]);
        string answer = column is null ? "" : GoldAnswer.Text(row.Find(column)!.Value);
        if (column is null && layout.Verifier is "math" or "bbh" or "exact" && !options.PromptsAlone)
        {
            throw new InputException(
                $"{row.Location}: has no answer, only: {row.ListColumns()}. Name its column with --answer-column, or "
                + "give the problems with --data.");
        }

        answer =
            layout.Verifier == "math" && GoldAnswer.IsWorking(answer) ? GoldAnswer.Stated(answer) ?? answer : answer;
        if (_own.TryGetValue((Benchmark(row), id), out Problem? earlier) && earlier.Answer != answer)
        {
            throw new InputException(
                $"{row.Location}: the id '{id}' has another answer at {earlier.Location}. Responses to one problem "
                + "share an id, and different problems need different ids.");
        }

        string? question = row.FirstFilled(ColumnNames.Prompt) is string prompt ? row.Text(prompt) : null;
        return _own[(Benchmark(row), id)] = new Problem(id, question is null ? [] : [new("user", question)], answer)
        {
            Verifier = layout.Verifier,
            Benchmark = Benchmark(row),
            Location = row.Location,
            Fields = row.Columns,
        };
    }
}
