using System.Security.Cryptography;
using System.Text.Json;
using Casp.Hub;
using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;

namespace Casp.Evaluation;

/// <summary>
/// Texts that the rehearsal bank may start with, from worked solutions and earlier evaluations. They are not verified
/// here: a stored verdict may be another verifier's.
/// </summary>
internal sealed class KnownResponses
{
    private readonly Dictionary<Problem, List<string>> _texts = [];

    public KnownResponses(RehearsalSettings settings, IReadOnlyList<Problem> problems, Action<Notice> log)
    {
        if (settings.Solutions)
        {
            Problem[] solved = [.. problems.Where(problem => !string.IsNullOrWhiteSpace(problem.Solution))];
            Array.ForEach(solved, problem => Add(problem, problem.Solution!));
            log(solved.Length > 0
                ? $"Rehearsal: {solved.Length} of {problems.Count} problems have a worked solution."
                : throw new InputException(
                    "rehearsal.solutions is on, but no problem has a worked solution. Name its column with "
                    + $"{Spelling.Of("--solution-column", "reader.solution_column")}."));
        }

        foreach (string folder in settings.Evaluations)
        {
            Read(folder, problems, log);
        }

        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        foreach (Problem problem in problems)
        {
            hash.AppendData(JsonSerializer.SerializeToUtf8Bytes(this[problem]));
        }

        Fingerprint = Convert.ToHexStringLower(hash.GetHashAndReset());
    }

    /// <summary>A hash of the texts, wherever they came from.</summary>
    public string Fingerprint { get; }

    /// <summary>A problem's distinct texts: its solution, then each evaluation's responses by sample number.</summary>
    public IEnumerable<string> this[Problem problem] => _texts.GetValueOrDefault(problem, []).Distinct();

    /// <summary>
    /// What each of the evaluation's problems asked. An id alone does not tell, since two files may both count from 0.
    /// So the problems are the training's own if their hashes agree, and else are read from the evaluation's files.
    /// </summary>
    private static Dictionary<(string, string), string> Questions(string folder, IReadOnlyList<Problem> training)
    {
        string manifest = Path.Combine(folder, EvaluationFolder.ManifestName);
        Settings settings = OutputFolder.StoredRecipe(folder, EvaluationFolder.ManifestName)?.Settings
            ?? throw new InputException($"rehearsal.evaluations: {folder} is not a folder that 'casp eval' made.");
        var made = Provenance.Read(manifest);
        Dictionary<(string, string), string> Among(IEnumerable<Problem> problems) => problems
            .GroupBy(problem => problem.Benchmark)
            .Where(set => made.Hash(Input.Benchmark(set.Key)) == ProblemSets.Fingerprint(set))
            .SelectMany(set => set)
            .ToDictionary(problem => (problem.Benchmark, problem.Id), problem => problem.Question);

        Dictionary<(string, string), string> questions = Among(training);
        try
        {
            return questions.Values.ToHashSet().IsSupersetOf(training.Select(problem => problem.Question))
                ? questions
                : questions.UnionBy(
                    Among(ProblemSets.Read(
                        settings.Data, settings.ReaderFor(ownReward: true), _ => { }, DataPurpose.Evaluation)),
                    question => question.Key).ToDictionary();
        }
        catch (InputException e)
        {
            return questions.Count > 0 ? questions : throw new InputException(
                $"rehearsal.evaluations: {folder} was not made on exactly the training problems, and its own cannot "
                + $"be read to match them. {e.Message}", e);
        }
    }

    private void Read(string folder, IReadOnlyList<Problem> problems, Action<Notice> log)
    {
        Dictionary<(string, string), string> questions = Questions(folder, problems);
        ILookup<string, Problem> asking = problems.ToLookup(problem => problem.Question);
        IEnumerable<Problem> Answered(SampleRecord sample) =>
            questions.TryGetValue((sample.Benchmark, sample.Id), out string? question) ? asking[question] : [];

        // Samples are stored as they end, which is in no fixed order.
        HashSet<Problem> matched = [];
        foreach (SampleRecord sample in EvaluationFolder.ReadSamples(folder).Where(sample => Answered(sample).Any())
            .OrderBy(sample => (sample.Index, sample.Temperature)))
        {
            foreach (Problem problem in Answered(sample))
            {
                matched.Add(problem);
                if (sample.Finished)
                {
                    Add(problem, sample.Response);
                }
            }
        }

        log(matched.Count > 0
            ? $"Rehearsal: {folder} has responses to {matched.Count} of {problems.Count} problems."
            : throw new InputException(
                $"rehearsal.evaluations: {folder} has no response to a training problem, or its problems have changed "
                + "since. Run 'casp eval' on the training data."));
    }

    private void Add(Problem problem, string text)
    {
        _texts.TryAdd(problem, []);
        _texts[problem].Add(text);
    }
}
