using System.CommandLine;
using Casp.Cli.Output;
using Casp.Recipes;
using Casp.Reports;
using Casp.Studies;

namespace Casp.Cli.Commands;

internal sealed class StudyCommand : CaspCommand
{
    private readonly Argument<string> _file = new("STUDY.yaml")
    {
        Description = "A recipe with methods, settings to try and seeds (docs/studies.md).",
    };

    private readonly Option<string[]> _validation;
    private readonly Option<string[]> _test;
    private readonly Option<string> _out;
    private readonly Option<bool> _dryRun;

    public StudyCommand()
        : base(
            "study",
            "Compare methods over several seeds, with settings chosen on validation problems.",
            "casp study study.yaml --out studies/first --jobs 2")
    {
        Add(_file);
        TakesModel();
        TakesData("The problems to train on.");
        _validation = Flag<string[]>("--validation", "FILE", "The problems on which settings are chosen.");
        _test = Flag<string[]>("--test", "FILE", "The problems that are reported.");
        _validation.AllowMultipleArgumentsPerToken = _test.AllowMultipleArgumentsPerToken = true;
        _out = Flag<string>("--out", "DIR", "The study's folder. Work that is already there counts.", required: true);
        _dryRun = Flag<bool>("--dry-run", "", "Check everything and count what is missing, but run nothing.");
        TakesAssignments();
        TakesColumns();
    }

    public override void Run(ParseResult arguments, Terminal terminal, CancellationToken cancel)
    {
        Recipe Named(Recipe keys, Option<string[]> flag) =>
            arguments.GetValue(flag) is [_, ..] files ? keys.With("data", files) : keys;

        Study study = StudyFile.Read(arguments.GetRequiredValue(_file), ReadRecipe(arguments));
        study = study with
        {
            Choosing = study.Choosing with { Keys = Named(study.Choosing.Keys, _validation) },
            Test = Named(study.Test, _test),
        };
        string folder = arguments.GetRequiredValue(_out);
        var runner = new StudyRunner(study, folder, terminal.Log, cancel) { OnProgress = terminal.Status };
        (int missing, int all, int runs) = runner.Count();
        string todo = $"To do: {missing} of {Wording.Count(all, "evaluation")}, and {Wording.Count(runs, "run")}.";
        if (arguments.GetValue(_dryRun))
        {
            Print(
                arguments,
                terminal,
                () => new { Evaluations = all, MissingEvaluations = missing, MissingRuns = runs },
                () => todo);
            return;
        }

        terminal.Log(todo);
        try
        {
            runner.Run(cancel);
        }
        catch (OperationCanceledException)
        {
            terminal.Log("The work so far is saved. The same command goes on from here.");
            throw;
        }

        StudyReport report = runner.Report();
        report.Write(cancel);
        Print(arguments, terminal, () => report.Results, () => ReportCommand.Describe(report.Report));
        terminal.Log($"The report is in {Path.Combine(folder, Report.FileName)}.");
    }
}
