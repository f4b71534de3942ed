using Casp.Evaluation;
using Casp.Runs;

namespace Casp.Reports;

/// <summary>For each problem of a benchmark, how many of its samples were right and how many were cut off.</summary>
internal sealed record BenchmarkCounts(
    string Name, string? Fingerprint, double Temperature, string[] Ids, int[] Correct, int[] Truncated);

/// <summary>
/// All that a report's tables need of a finished evaluation and its run, in a few kilobytes. It holds no response and
/// no path, so it can be kept in version control when the models and samples are not.
/// </summary>
/// <param name="Samples">Of each problem.</param>
/// <param name="TooLong">See <see cref="EvaluationResults.TooLong"/>.</param>
/// <param name="Benchmarks">At each temperature.</param>
internal sealed record EvaluationCounts(int Samples, int TooLong, BenchmarkCounts[] Benchmarks)
{
    public const int Format = 1;

    /// <summary>The version of Casp that verified the samples.</summary>
    public string? Version { get; init; }

    /// <summary>A hash of the weights that training started from, or of the evaluated ones if there was none.</summary>
    public string? StartingWeights { get; init; }

    /// <summary>The method and the seed of the run that trained the model, if there was one.</summary>
    public TrainedBy? Run { get; init; }

    /// <summary>How that run went, under its <see cref="StoredRun.Title"/>.</summary>
    public TrainingSummary? Training { get; init; }

    public static EvaluationCounts Of(StoredEvaluation evaluation)
    {
        var model = new ReportModel { Name = evaluation.Run?.Title ?? "" };
        model.Add(evaluation);
        EvaluationResults results = evaluation.Results;
        BenchmarkCounts[] benchmarks =
        [
            .. results.Temperatures.SelectMany(each => each.Benchmarks, (each, set) => new BenchmarkCounts(
                set.Name,
                evaluation.Fingerprint(set.Name),
                each.Temperature,
                [.. set.Problems.Select(problem => problem.Id)],
                [.. set.Problems.Select(problem => problem.Correct)],
                [.. set.Problems.Select(problem => problem.Truncated)])),
        ];
        return new EvaluationCounts(results.Samples, results.TooLong, benchmarks)
        {
            Version = evaluation.Provenance.Version,
            Run = results.Run is null ? null : results.Run with { Folder = "", Step = null },
            Training = model.Summary(),
        };
    }

    public static EvaluationCounts Read(string path)
    {
        var counts = StoredFormat.Read<EvaluationCounts>(path, Format);
        bool Possible(int[] values, int problems) =>
            values.Length == problems && values.All(value => value >= 0 && value <= counts.Samples);

        bool sound = counts is { Samples: > 0, Benchmarks.Length: > 0 } && counts.Benchmarks.All(set =>
            set?.Ids.Length > 0 && set.Ids.All(id => id is not null)
            && Possible(set.Correct, set.Ids.Length) && Possible(set.Truncated, set.Ids.Length));
        return sound ? counts : throw new InputException(
            $"{path} is damaged: its counts are missing or impossible. Restore it, or delete it to repeat its work.");
    }

    /// <summary>On one line, since a line for each number would make it several times as large.</summary>
    public void Write(string path) => StoredFormat.Write(path, this, Format, StoredFormat.Compact);

    public EvaluationResults ToResults()
    {
        IEnumerable<(string, ProblemResult)> Problems(BenchmarkCounts set) =>
            set.Ids.Select((id, i) => (set.Name, new ProblemResult(id, Samples, set.Correct[i], set.Truncated[i])));

        TemperatureResult[] temperatures =
        [
            .. Benchmarks.GroupBy(set => set.Temperature)
                .Select(sets => TemperatureResult.Of(sets.Key, sets.SelectMany(Problems))),
        ];
        return new EvaluationResults("", Samples, temperatures[0].PassAtK, TooLong, temperatures, Run);
    }

    public Provenance ToProvenance()
    {
        var provenance = new Provenance("eval", []) { Version = Version };
        foreach (BenchmarkCounts set in Benchmarks.Where(set => set.Fingerprint is not null))
        {
            provenance.Inputs[Input.Benchmark(set.Name)] = set.Fingerprint!;
        }

        return provenance;
    }
}
