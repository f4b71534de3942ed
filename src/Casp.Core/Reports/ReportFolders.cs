using Casp.Evaluation;
using Casp.Runs;

namespace Casp.Reports;

/// <summary>Finds the runs and evaluations in some folders, and sorts them into models.</summary>
internal sealed class ReportFolders(Action<string> note)
{
    /// <summary>How far below a given folder the search goes, which also ends any loop of links.</summary>
    private const int Depth = 3;

    private readonly List<ReportModel> _models = [];
    private readonly HashSet<string> _seen = [];

    /// <summary>The evaluations with distinct tries that were found, which belong to no model.</summary>
    public List<StoredTries> Tries { get; } = [];

    /// <summary>Models in the order given. Within a parent folder, likely baselines come first.</summary>
    public List<ReportModel> Discover(IEnumerable<string> folders)
    {
        foreach (string given in folders)
        {
            int before = _models.Count;
            string[] found = [.. Search(Require(given), Depth)];
            if (found.Length == 0)
            {
                throw new InputException(
                    $"{given} holds no run and no finished evaluation. Give the {Spelling.Of("--out", "output")} "
                    + "folder of 'casp train', 'casp sft' or 'casp eval', or a folder of those.");
            }

            foreach (string folder in found.Where(_seen.Add).OrderBy(StoredRun.IsIn))
            {
                if (StoredRun.IsIn(folder))
                {
                    Add(new StoredRun(folder));
                }
                else if (DistinctResults.IsIn(folder))
                {
                    Tries.Add(new StoredTries(folder, DistinctResults.Read(folder)));
                }
                else
                {
                    Add(new StoredEvaluation(folder, note, majority: true));
                }
            }

            ReportModel[] added = [.. _models.Skip(before).OrderBy(Precedence)];
            _models.RemoveRange(before, added.Length);
            _models.AddRange(added);
        }

        ModelNames.Assign(_models);
        return _models;
    }

    /// <summary>One model from an evaluation for each of its seeds: its folder, or its file of counts.</summary>
    public ReportModel Group(string name, IEnumerable<string> folders)
    {
        var model = new ReportModel { Name = name };
        foreach (string path in folders.Select(Path.GetFullPath).Distinct())
        {
            model.Add(File.Exists(path)
                ? new StoredEvaluation(path, EvaluationCounts.Read(path))
                : new StoredEvaluation(Require(path), note));
        }

        return model.Evaluations.Count > 0 ? model : throw new InputException($"'{name}' has no evaluation.");
    }

    private static int Precedence(ReportModel model) => model.Method switch
    {
        null => 0,
        "sft" => 1,
        _ when model.IsGrpo => 2,
        _ => 3,
    };

    private static string Require(string folder) => Directory.Exists(folder)
        ? Path.TrimEndingDirectorySeparator(Path.GetFullPath(folder))
        : throw new InputException($"'{folder}' is not a folder. Give the folder of a run or of an evaluation.");

    private static bool IsAnotherSeed(ReportModel model, StoredRun run) =>
        model.Runs.Count > 0 && model.Runs.All(other => other.TrainsLike(run) && other.Seed != run.Seed);

    private static bool MeasureAlike(StoredEvaluation one, StoredEvaluation other)
    {
        static IEnumerable<(double, string)> Sets(StoredEvaluation evaluation) =>
            evaluation.Results.Temperatures.SelectMany(
                result => result.Benchmarks,
                (result, benchmark) => (result.Temperature, evaluation.Fingerprint(benchmark.Name) ?? benchmark.Name));

        return one.IsAsFarAs(other) && one.Provenance.Differences(other.Provenance, Role.Measuring).Length == 0
            && Sets(one).Intersect(Sets(other)).Any();
    }

    private IEnumerable<string> Search(string folder, int depth)
    {
        if (StoredEvaluation.IsIn(folder) && !StoredEvaluation.IsFinished(folder) && !DistinctResults.IsIn(folder))
        {
            note($"The evaluation in {folder} has not finished, and is left out.");
            return [];
        }

        IEnumerable<string> below = depth == 0
            ? []
            : Directory.EnumerateDirectories(folder, "*", new EnumerationOptions()).Order(StringComparer.Ordinal)
                .SelectMany(child => Search(child, depth - 1));
        return StoredEvaluation.IsIn(folder) || StoredRun.IsIn(folder) ? below.Prepend(folder) : below;
    }

    private void Add(StoredRun run)
    {
        if (!_models.Any(model => model.Runs.Any(run.IsSame)))
        {
            (_models.Find(model => model.Evaluations.Count == 0 && IsAnotherSeed(model, run)) ?? Start()).Runs.Add(run);
        }
    }

    private void Add(StoredEvaluation evaluation)
    {
        ReportModel? model = evaluation.Run is not StoredRun run ? null : _models.Find(each =>
            each.Evaluations.All(other => MeasureAlike(other, evaluation))
            && (IsAnotherSeed(each, run)
                || (each.Runs.Any(run.IsSame) && !each.Evaluations.Any(other => other.Run?.IsSame(run) == true))));
        (model ?? Start()).Add(evaluation);
    }

    private ReportModel Start()
    {
        _models.Add(new ReportModel());
        return _models[^1];
    }
}
