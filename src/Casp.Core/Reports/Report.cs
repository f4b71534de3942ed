using Casp.Reports.Changes;
using Casp.Reports.Page;
using Casp.Runs;

namespace Casp.Reports;

/// <summary>Tables under a heading, with what a reader should know of them.</summary>
internal sealed record ReportSection(string Title, string[] Notes, ReportTable[] Tables);

/// <summary>Runs and evaluations side by side: a finding, tables, and a page that opens offline.</summary>
internal sealed class Report
{
    public const string FileName = "report.html";

    /// <summary>The most losses that the findings name. Their tables mark all.</summary>
    private const int MostLosses = 3;

    private readonly bool _isStudy;

    /// <summary><paramref name="by"/> is null in a study, whose report must be the same from counts alone.</summary>
    private Report(Func<ReportFolders, List<ReportModel>> read, IReadOnlyList<string>? by)
    {
        _isStudy = by is null;
        List<string> notes = [];
        var folders = new ReportFolders(notes.Add);
        Models = read(folders);
        Tries = folders.Tries;
        Comparisons = new Comparisons(Models, notes.Add).Build();
        Training = [.. Models.Select(model => model.Summary()).OfType<TrainingSummary>()];
        notes.AddRange(
            from model in _isStudy ? [] : Models
            from note in model.Runs.Take(1).SelectMany(run => run.Steps).SelectMany(step => step.Notes)
            where StepWarning.Stillness.Is(note) || StepWarning.Divergence.Is(note)
            select $"{model.Name}: {note}");
        Notes = [.. notes.Distinct()];
        Changes = Main is null || by is null ? null : new ReportChanges(Main, by);
        if (Main is null && by?.Count > 0)
        {
            throw new InputException("Scores by a column need an evaluation of pass@K, and these folders hold none.");
        }

        if (Tries.Count > 0)
        {
            Sections.Add(StoredTries.Section(Tries));
        }
    }

    public IReadOnlyList<ReportModel> Models { get; }

    public IReadOnlyList<Comparison> Comparisons { get; }

    /// <summary>The comparison that the findings are about: the first, unless it only adds greedy answers.</summary>
    public Comparison? Main => Shown.FirstOrDefault();

    /// <summary>The comparisons that have tables of their own. That of greedy answers goes with another.</summary>
    public IEnumerable<Comparison> Shown => Comparisons.Where(each =>
        each.Temperature > 0 || !Comparisons.Any(other => other.Greedy?.Models == each.Models));

    /// <summary>Those of the main comparison. Null in a study.</summary>
    public ReportChanges? Changes { get; }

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
        : Main is not null ? [.. Finding.Of(Main, grpoFirst: _isStudy), .. Losses]
        : Models.Count == 0 ? [.. Tries.Select(each => each.Finding)]
        : Finding.Of(Training);

    public string Basis => Main is not null
        ? Finding.Basis(Main, namesTheBest: Frontiers is not [{ Gaps: [_, ..] }, ..])
        : Models.Count == 0 ? "The 95% intervals cover problems."
        : Training.Any(run => run.Validation is not null)
            ? "These are the run's own figures, without intervals. 'casp eval' measures a model on test problems."
        : "These are figures of training. 'casp eval' measures pass@K on held-out problems.";

    /// <summary>Every folder that was read.</summary>
    public IEnumerable<string> Folders => Models.SelectMany(model =>
        model.Evaluations.Select(each => each.Folder).Concat(model.Runs.Select(run => run.Folder)))
        .Concat(Tries.Select(each => each.Folder)).Distinct();

    /// <summary>The tables of scores or, if nothing was evaluated, that of training.</summary>
    public IEnumerable<ReportTable> Tables => Comparisons.Count > 0 || Training.Count == 0
        ? Frontiers.Where(each => each.Gaps.Length > 0).Select(each => each.Table())
            .Concat(Shown.SelectMany(ReportTable.Of)).Concat(Changes?.Tables ?? [])
        : [ReportTable.Of(Training)];

    private IEnumerable<string> Losses => (Changes?.Losses ?? []).Take(MostLosses).Select(loss => loss.Describe());

    /// <summary>Of runs, evaluations and folders of them. The first model is the baseline.</summary>
    public static Report Of(params IEnumerable<string> folders) => Of(folders, by: []);

    /// <summary>The same, with scores for each value of some columns.</summary>
    public static Report Of(IEnumerable<string> folders, IReadOnlyList<string> by) =>
        new(reader => reader.Discover(folders), by);

    /// <summary>Of distinctly named models, with an evaluation for each seed. The first is the baseline.</summary>
    public static Report OfGroups(IEnumerable<(string Name, IReadOnlyList<string> Folders)> groups) =>
        new(reader => [.. groups.Select(group => reader.Group(group.Name, group.Folders))], by: null);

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

    /// <summary>Writes the page and, if models are compared, the file of changed problems beside it.</summary>
    public void Write(string path)
    {
        StoredFormat.WriteText(path, ReportPage.Render(this, Path.GetFileName(ReportChanges.FileBeside(path))));
        if (Changes?.Models.Length > 0)
        {
            Changes.WriteBeside(path);
        }
    }
}
