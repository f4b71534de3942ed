using Casp.Reports.Page;

namespace Casp.Reports;

/// <summary>Tables under a heading, with what a reader should know of them.</summary>
internal sealed record ReportSection(string Title, string[] Notes, ReportTable[] Tables);

/// <summary>Runs and evaluations side by side: a finding, tables, and a page that opens offline.</summary>
internal sealed class Report
{
    public const string FileName = "report.html";

    private Report(Func<ReportFolders, List<ReportModel>> read)
    {
        List<string> notes = [];
        var folders = new ReportFolders(notes.Add);
        Models = read(folders);
        Tries = folders.Tries;
        Comparisons = new Comparisons(Models, notes.Add).Build();
        Training = [.. Models.Select(model => model.Summary()).OfType<TrainingSummary>()];
        Notes = [.. notes.Distinct()];
        if (Tries.Count > 0)
        {
            Sections.Add(StoredTries.Section(Tries));
        }
    }

    public IReadOnlyList<ReportModel> Models { get; }

    public IReadOnlyList<Comparison> Comparisons { get; }

    public IReadOnlyList<TrainingSummary> Training { get; }

    public IReadOnlyList<StoredTries> Tries { get; }

    /// <summary>What was left out, and what differs between the evaluations.</summary>
    public List<string> Notes { get; }

    /// <summary>Further tables under headings, which follow the charts of pass@K.</summary>
    public List<ReportSection> Sections { get; } = [];

    /// <summary>One for each comparison, if the models are settings of methods.</summary>
    public List<Frontiers> Frontiers { get; } = [];

    /// <summary>A sentence or a few, the main one first.</summary>
    public string[] Findings => Frontiers is [{ Gaps: [_, ..] } first, ..] ? [.. first.Findings()]
        : Comparisons.Count > 0 ? Finding.Of(Comparisons[0])
        : Models.Count == 0 ? [.. Tries.Select(each => each.Finding)]
        : Finding.Of(Training);

    public string Basis => Comparisons.Count > 0
        ? Finding.Basis(Comparisons[0], namesTheBest: Frontiers is not [{ Gaps: [_, ..] }, ..])
        : Models.Count == 0 ? "The 95% intervals cover problems."
        : "These are figures of training. 'casp eval' measures pass@K on held-out problems.";

    /// <summary>Every folder that was read.</summary>
    public IEnumerable<string> Folders => Models.SelectMany(model =>
        model.Evaluations.Select(each => each.Folder).Concat(model.Runs.Select(run => run.Folder)))
        .Concat(Tries.Select(each => each.Folder)).Distinct();

    /// <summary>The tables of scores or, if nothing was evaluated, that of training.</summary>
    public IEnumerable<ReportTable> Tables => Comparisons.Count > 0 || Training.Count == 0
        ? Frontiers.Where(each => each.Gaps.Length > 0).Select(each => each.Table())
            .Concat(Comparisons.SelectMany(ReportTable.Of))
        : [ReportTable.Of(Training)];

    /// <summary>Of runs, evaluations and folders of them. The first model is the baseline.</summary>
    public static Report Of(params IEnumerable<string> folders) => new(reader => reader.Discover(folders));

    /// <summary>Of distinctly named models, with an evaluation for each seed. The first is the baseline.</summary>
    public static Report OfGroups(IEnumerable<(string Name, IReadOnlyList<string> Folders)> groups) =>
        new(reader => [.. groups.Select(group => reader.Group(group.Name, group.Folders))]);

    /// <summary>Writes a folder's own report. Its work is saved by then, so a failure is only a warning.</summary>
    public static void WriteInto(string folder, Action<Notice> log)
    {
        try
        {
            Of(folder).Write(Path.Combine(folder, FileName));
        }
        catch (Exception e)
        {
            log(Notice.Warning(
                $"everything in {folder} is saved but {FileName}: {e.Message} 'casp report' tries again."));
        }
    }

    public void Write(string path) => StoredFormat.WriteText(path, ReportPage.Render(this));
}
