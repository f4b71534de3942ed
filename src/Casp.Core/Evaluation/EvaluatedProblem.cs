using System.Text.Json;
using Casp.Hub;
using Casp.Problems;
using Casp.Problems.Rows;
using Casp.Recipes;
using Casp.Runs;

namespace Casp.Evaluation;

/// <summary>A line of an evaluation's <c>problems.jsonl</c>, which lets a report do without the data's files.</summary>
/// <param name="Benchmark">The problem's set.</param>
/// <param name="Id">Its name there.</param>
/// <param name="Question">The user's last words, cut if they are very long.</param>
/// <param name="Answer">The expected one, cut likewise.</param>
/// <param name="Hash">Of all that it asks, by which it is known in other files.</param>
/// <param name="Columns">The short values of its row. Those within an object have dotted names.</param>
internal sealed record EvaluatedProblem(
    string Benchmark, string Id, string Question, string Answer, string Hash, Dictionary<string, string> Columns)
{
    public const string FileName = "problems.jsonl";

    private const int LongestText = 4000;
    private const int LongestValue = 200;

    public static string HashOf(Problem problem) => StoredFormat.Hash(problem.Question)[..16];

    /// <summary>Stores the problems, beside those of other benchmarks that the folder has.</summary>
    public static void Write(string folder, IReadOnlyList<Problem> problems)
    {
        string path = Path.Combine(folder, FileName);
        HashSet<string> benchmarks = [.. problems.Select(problem => problem.Benchmark)];
        EvaluatedProblem[] others =
            [.. JsonLines.Read<EvaluatedProblem>(path).Where(each => !benchmarks.Contains(each.Benchmark))];
        JsonLines.Write(path, problems.Select(Of).Concat(others));
    }

    /// <summary>
    /// By benchmark and id. An earlier release stored none, so its evaluations' are read from their data files, as far
    /// as those are on this machine and unchanged.
    /// </summary>
    public static Dictionary<(string Benchmark, string Id), EvaluatedProblem> Read(string folder)
    {
        string path = Path.Combine(folder, FileName);
        IEnumerable<EvaluatedProblem> all =
            File.Exists(path) ? JsonLines.Read<EvaluatedProblem>(path) : FromData(folder);
        return all.DistinctBy(each => (each.Benchmark, each.Id)).ToDictionary(each => (each.Benchmark, each.Id));
    }

    public static EvaluatedProblem Of(Problem problem)
    {
        static string Cut(string text) => text.Length <= LongestText ? text : Excerpt.Plain(text, LongestText);

        string question = problem.Messages.LastOrDefault(message => message.Role == "user")?.Content ?? "";
        Dictionary<string, string> columns = problem.Fields.SelectMany(field => Values(field.Key, field.Value))
            .Where(each => each.Value.Length <= LongestValue).DistinctBy(each => each.Name).ToDictionary();
        return new(problem.Benchmark, problem.Id, Cut(question), Cut(problem.Answer), HashOf(problem), columns);
    }

    private static IEnumerable<(string Name, string Value)> Values(string name, JsonElement cell) =>
        JsonText.Unwrap(cell) is { ValueKind: JsonValueKind.Object } members
            ? members.EnumerateObject().SelectMany(member => Values($"{name}.{member.Name}", member.Value))
            : [(name, CellText.Of(cell).Trim())];

    private static EvaluatedProblem[] FromData(string folder)
    {
        if (OutputFolder.StoredRecipe(folder, EvaluationFolder.ManifestName)?.Settings is not Settings settings
            || !settings.Data.All(Path.Exists))
        {
            return [];
        }

        var made = Provenance.Read(Path.Combine(folder, EvaluationFolder.ManifestName));
        try
        {
            return
            [
                .. ProblemSets.Read(settings.Data, settings.ReaderFor(true), _ => { }, DataPurpose.Evaluation)
                    .GroupBy(problem => problem.Benchmark)
                    .Where(set => made.Hash(Input.Benchmark(set.Key)) == ProblemSets.Fingerprint(set))
                    .SelectMany(set => set.Select(Of)),
            ];
        }
        catch (InputException)
        {
            return [];
        }
    }
}
