using System.Text.Json;

namespace Casp.Problems;

/// <summary>Reads problems from the files that benchmarks, trainers and people keep them in.</summary>
public static class ProblemReader
{
    /// <summary>Reads every problem of the given files, in order.</summary>
    /// <exception cref="InputException">A file or one of its rows cannot be used.</exception>
    public static IReadOnlyList<Problem> Read(params string[] paths) =>
        [.. ReadFiles(paths, new DataOptions()).SelectMany(file => file.Problems)];

    internal static IReadOnlyList<ProblemFile> ReadFiles(IReadOnlyList<string> paths, DataOptions options) =>
    [
        .. paths.Select(path => new ProblemFile(
            path,
            Path.GetExtension(path),
            [.. RowReader.Read(path, options).Select((row, i) => ToProblem(row, i, path, options))],
            0,
            [])),
    ];

    private static Problem ToProblem(Row row, int index, string path, DataOptions options)
    {
        JsonElement prompt = row.Find(options.PromptColumn ?? "prompt") ?? row.Find("problem") ?? row.Find("question")
            ?? throw new InputException($"{row.Location}: no prompt. Name its column with --prompt-column.");
        string answer = row.Text(options.AnswerColumn ?? "answer") ?? row.Text("reward_model.ground_truth.target")
            ?? row.Text("reward_model.ground_truth") ?? (options.AnswersOptional ? "" : null)
            ?? throw new InputException($"{row.Location}: no answer. Name its column with --answer-column.");
        Message[] messages = prompt.ValueKind == JsonValueKind.Array
            ? prompt.Deserialize<Message[]>(JsonSerializerOptions.Web)!
            : [new Message("user", prompt.ToString())];
        return new Problem(row.Text(options.IdColumn ?? "id") ?? $"{index}", messages, answer.Split("####")[^1].Trim())
        {
            Verifier = row.Text("verifier") ?? (row.Find("nums") is null ? "math" : "countdown"),
            Solution = row.Text(options.SolutionColumn ?? "solution"),
            Benchmark = row.Text("data_source") ?? Path.GetFileNameWithoutExtension(path),
            Location = row.Location,
            Fields = row.Columns,
        };
    }
}
