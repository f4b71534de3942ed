using Casp.Reports;
using Casp.Runs;

namespace Casp.Studies;

/// <summary>A row of a table, with the path of each seed's evaluation, which is a folder or a file of counts.</summary>
/// <param name="Name">As the report shows it.</param>
/// <param name="Evaluations">Those of the test.</param>
/// <param name="Greedy">Those at temperature 0, if the study has them.</param>
internal sealed record TableRow(string Name, string[] Evaluations, string[] Greedy);

/// <summary>The rows of the main table that are one method's settings.</summary>
internal sealed record MethodRows(string Name, string[] Rows);

/// <summary>The rows of one case of an ablation.</summary>
internal sealed record AblationRows(string Name, string? Case, TableRow[] Rows);

/// <summary>
/// Which evaluations make up a study's tables. Stored beside their counts, it is all that is needed to draw the report
/// without the study's file, data or models.
/// </summary>
/// <param name="Notes">What makes the comparison unfair, or incomplete.</param>
/// <param name="Main">The base model, and then the methods.</param>
/// <param name="Frontiers">Empty unless some method has several settings that are all tested.</param>
/// <param name="Ablations">In the report's order.</param>
/// <param name="Choices">How settings were chosen on validation problems.</param>
internal sealed record StudyTables(
    string[] Notes, TableRow[] Main, MethodRows[] Frontiers, AblationRows[] Ablations, Choice[] Choices)
{
    public const int Format = 1;
    public const string FileName = "tables.json";

    /// <summary>What is settled of a plan so far. <paramref name="path"/> says where a job's results are.</summary>
    public static StudyTables Of(StudyPlan plan, string[] notes, Func<Job, string> path)
    {
        TableRow[] Rows(Arm[] arms) =>
            [.. arms.Select(arm => new TableRow(arm.Name, [.. arm.Jobs.Select(path)], [.. arm.Greedy.Select(path)]))];

        return new StudyTables(
            [.. notes, .. Caveats(plan)],
            Rows(plan.Main),
            [
                .. plan.Methods.Where(_ => plan.HasFrontiers)
                    .Select(method => new MethodRows(method.Name, [.. method.Rows.Select(row => row.Name)])),
            ],
            [.. plan.Contests.Select(contest => new AblationRows(contest.Ablation, contest.Case, Rows(contest.Arms)))],
            [.. plan.Tuned.Select(plan.Choose).OfType<Choice>()]);
    }

    public static bool IsIn(string folder) => File.Exists(Path.Combine(folder, FileName));

    /// <summary>Reads a folder of counts. Evaluations that are not there yet are left out, with a note.</summary>
    public static StudyTables Read(string folder)
    {
        var stored = StoredFormat.Read<StudyTables>(Path.Combine(folder, FileName), Format);
        HashSet<string> missing = [];
        string[] Present(string[] names)
        {
            string[] paths = [.. names.Select(name => Path.GetFullPath(Path.Combine(folder, Path.GetFileName(name))))];
            missing.UnionWith(paths.Where(path => !File.Exists(path)));
            return [.. paths.Where(File.Exists)];
        }

        TableRow[] Rows(TableRow[] rows) =>
        [
            .. rows.Select(row => new TableRow(row.Name, Present(row.Evaluations), Present(row.Greedy)))
                .Where(row => row.Evaluations.Length > 0),
        ];

        TableRow[] main = Rows(stored.Main);
        AblationRows[] ablations =
        [
            .. stored.Ablations.Select(each => each with { Rows = Rows(each.Rows) })
                .Where(each => each.Rows.Length > 0),
        ];
        if (main.Length == 0)
        {
            throw new InputException($"{folder} holds no finished evaluation of its study's test yet.");
        }

        string[] unfinished = missing.Count == 0
            ? []
            : [$"The study has not finished, and lacks {Wording.Count(missing.Count, "evaluation")}."];
        return stored with { Notes = [.. unfinished, .. stored.Notes], Main = main, Ablations = ablations };
    }

    public void Write(string folder) => StoredFormat.Write(Path.Combine(folder, FileName), this, Format);

    private static IEnumerable<string> Caveats(StudyPlan plan)
    {
        foreach (StudyMethod method in plan.Tuned.Where(method => plan.Choose(method) is null))
        {
            yield return $"No setting has been chosen yet for {method.Name}.";
        }

        int starts = plan.Jobs().Where(job => job.Counts is not null)
            .GroupBy(job => job.RunInputs.Hash(Input.Weights), job => job.StartingWeights)
            .Select(alike => alike.OfType<string>().Distinct().Count()).DefaultIfEmpty().Max();
        if (starts > 1)
        {
            yield return $"The starting model was trained {starts} times with the same recipe and data, and its "
                + "weights came out differently, as they do on different processors. The runs do not all share one "
                + "start.";
        }
    }
}
