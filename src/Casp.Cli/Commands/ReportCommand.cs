using System.CommandLine;
using Casp.Cli.Output;
using Casp.Reports;
using Casp.Reports.Changes;
using Casp.Studies;

namespace Casp.Cli.Commands;

internal sealed class ReportCommand : CaspCommand
{
    private readonly Argument<string[]> _folders = new("DIR")
    {
        Description = "Runs, evaluations or folders of them, or a study's counts. The first model is the baseline.",
        Arity = ArgumentArity.OneOrMore,
    };

    private readonly Option<string> _out;
    private readonly Option<string[]> _by;

    public ReportCommand()
        : base(
            "report",
            "Compare runs and evaluations in one HTML file that opens offline.",
            "casp report evals/grpo evals/casp --out report.html")
    {
        Add(_folders);
        _out = Flag<string>("--out", "FILE", $"Default: {Report.FileName}.");
        _by = Flag<string[]>("--by", "COLUMN", "Also give the scores for each value of a column. May be repeated.");
    }

    /// <summary>The finding, the notes and the tables, for a terminal.</summary>
    public static string Describe(Report report)
    {
        static string Part(string[] opening, IEnumerable<string> notes, IEnumerable<ReportTable> tables) => string.Join(
            "\n\n",
            tables.Select(table => $"{table.Title}\n{Tables.Format(table.Lines)}")
                .Prepend(string.Join('\n', [.. opening, .. notes.Select(note => "Note: " + note)])));

        return string.Join("\n\n", [
            Part([.. report.Findings, report.Basis], report.Notes, report.Tables),
            .. report.Sections.Select(section => Part([$"== {section.Title} =="], section.Notes, section.Tables))]);
    }

    /// <summary>Says which files a report was written to.</summary>
    public static void Announce(Report report, string path, Terminal terminal) => terminal.Log(
        report.Changes?.Models.Length > 0
            ? $"The report is in {path}, and the problems that changed are in {ReportChanges.FileBeside(path)}."
            : $"The report is in {path}.");

    public override void Run(ParseResult arguments, Terminal terminal, CancellationToken cancel)
    {
        string path = arguments.GetValue(_out) ?? Report.FileName;
        string[] folders = arguments.GetRequiredValue(_folders);
        StudyReport? study = folders is [string only] && StudyTables.IsIn(only)
            ? new StudyReport(StudyTables.Read(only), Path.GetFullPath(only))
            : null;
        string[] by = arguments.GetValue(_by) ?? [];
        if (study is not null && by.Length > 0)
        {
            throw new InputException("--by needs the folders of evaluations. A study's counts hold no columns.");
        }

        Report report = study?.Report ?? Report.Of(folders, by);
        OutputFile.Prepare(path, report.Folders.SelectMany(Directory.EnumerateFiles)
            .Where(file => Path.GetExtension(file) is ".json" or ".jsonl" or ".yaml"));
        cancel.ThrowIfCancellationRequested();
        try
        {
            report.Write(path);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw new InputException($"--out {path} cannot be written: {e.Message}", e);
        }

        Print(
            arguments,
            terminal,
            () => (object?)study?.Results ?? new
            {
                report = Path.GetFullPath(path),
                finding = string.Join(' ', report.Findings),
                report.Basis,
                report.Notes,
                report.Comparisons,
                report.Training,
                DistinctTries = report.Tries,
                By = report.Changes?.Breakdowns ?? [],
                Losses = report.Changes?.Losses ?? [],
                Changes = report.Changes?.Models ?? [],
            },
            () => Describe(report));
        Announce(report, path, terminal);
    }
}
