using Casp.Evaluation;

namespace Casp.Reports;

/// <summary>A row of a report's tables and a line of its charts: a model, with an evaluation for each seed.</summary>
internal sealed class ReportModel
{
    public string Name { get; set; } = "";

    public List<StoredEvaluation> Evaluations { get; } = [];

    public List<StoredRun> Runs { get; } = [];

    public string? Method => Runs.FirstOrDefault()?.Method ?? Evaluations[0].Results.Run?.Method;

    public string Folder => Evaluations.FirstOrDefault()?.Folder ?? Runs[0].Folder;

    /// <summary>One for each seed. Those of held-out problems are preferred to those of training.</summary>
    public CandidateStatistics[] Candidates => Evaluations.Any(each => each.Candidates is not null)
        ? [.. Evaluations.Select(each => each.Candidates).OfType<CandidateStatistics>()]
        : [.. Runs.Select(run => run.Candidates).OfType<CandidateStatistics>()];

    public void Add(StoredEvaluation evaluation)
    {
        Evaluations.Add(evaluation);
        if (evaluation.Run is StoredRun run && !Runs.Any(run.IsSame))
        {
            Runs.Add(run);
        }
    }

    /// <summary>A metric's mean over seeds, at the steps at which all have it.</summary>
    public (double Step, double Value)[] Metric(string name) =>
    [
        .. Runs.SelectMany(run => run.Steps).Where(record => record[name] is not null)
            .GroupBy(record => record.Step, record => record[name]!.Value)
            .Where(step => step.Count() >= Runs.Count)
            .OrderBy(step => step.Key)
            .Select(step => ((double)step.Key, step.Average())),
    ];
}
