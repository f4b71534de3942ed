using Casp.Evaluation;
using Casp.Objectives;
using Casp.Runs;

namespace Casp.Reports;

/// <summary>A row of a report's tables and a line of its charts: a model, with an evaluation for each seed.</summary>
internal sealed class ReportModel
{
    public string Name { get; set; } = "";

    public List<StoredEvaluation> Evaluations { get; } = [];

    public List<StoredRun> Runs { get; } = [];

    public string? Method => Runs.FirstOrDefault()?.Method ?? Evaluations[0].Results.Run?.Method;

    /// <summary>Whether it is GRPO without rehearsal, which the other methods are measured against.</summary>
    public bool IsGrpo => Method == "grpo"
        && Runs.Select(run => run.Title).Concat(Counted.Select(run => run.Name)).All(Methods.Title("grpo").Equals);

    public string Folder => Evaluations.FirstOrDefault()?.Folder ?? Runs[0].Folder;

    /// <summary>One for each seed. Those of held-out problems are preferred to those of training.</summary>
    public CandidateStatistics[] Candidates => Evaluations.Any(each => each.Candidates is not null)
        ? [.. Evaluations.Select(each => each.Candidates).OfType<CandidateStatistics>()]
        : [.. Runs.Select(run => run.Candidates).OfType<CandidateStatistics>()];

    /// <summary>The runs that are known only from their evaluations' counts.</summary>
    private IEnumerable<TrainingSummary> Counted => Evaluations.Select(each => each.Training).OfType<TrainingSummary>();

    /// <summary>Whether its training began with the weights that were evaluated as the other model.</summary>
    public bool WasTrainedFrom(ReportModel other) =>
        Evaluations.FirstOrDefault()?.Provenance.Training?.Hash(Input.Weights) is string start
        && other.Evaluations.Any(each => each.Provenance.Hash(Input.Weights) == start);

    /// <summary>Null if no run of it is known.</summary>
    public TrainingSummary? Summary()
    {
        TrainingSummary[] parts = Runs.Count > 0 ? [TrainingSummary.Of(this), .. Counted] : [.. Counted];
        return parts.Length == 0 ? null : TrainingSummary.Mean(Name, parts);
    }

    public void Add(StoredEvaluation evaluation)
    {
        Evaluations.Add(evaluation);
        if (evaluation.Run is StoredRun run && !Runs.Any(run.IsSame))
        {
            Runs.Add(run);
        }
    }

    /// <summary>The metrics of its runs whose names begin so.</summary>
    public IEnumerable<string> MetricNames(string start) => Runs.SelectMany(run => run.Steps)
        .SelectMany(step => step.Values.Keys).Distinct()
        .Where(name => name.StartsWith(start, StringComparison.Ordinal));

    /// <summary>A metric's mean over seeds, at the steps at which all have it. Validation starts at step 0.</summary>
    public (double Step, double Value)[] Metric(string name) =>
    [
        .. Runs.SelectMany(run => run.Steps)
            .SelectMany(record => new (int Step, double? Value)[]
            {
                (0, record["initial_" + name]), (record.Step, record[name]),
            })
            .Where(point => point.Value is not null)
            .GroupBy(point => point.Step, point => point.Value!.Value)
            .Where(step => step.Count() >= Runs.Count)
            .OrderBy(step => step.Key)
            .Select(step => ((double)step.Key, step.Average())),
    ];
}
