using System.CommandLine;
using Casp.Backend;
using Casp.Cli.Output;
using Casp.Recipes;
using Casp.Reports;
using Casp.Sampling;
using Casp.Studies;

namespace Casp.Cli.Commands;

internal sealed class StudyCommand : CaspCommand
{
    private const int MostJobs = 256;

    private readonly Argument<string> _file = new("STUDY.yaml")
    {
        Description = "A recipe with methods, settings to try and seeds (docs/studies.md).",
    };

    private readonly Option<string[]> _validation;
    private readonly Option<string[]> _test;
    private readonly Option<string> _out;
    private readonly Option<string> _counts;
    private readonly Option<int?> _jobs;
    private readonly Option<bool> _dryRun;
    private readonly Option<bool> _worker = new(StudyWorkers.Flag) { Hidden = true };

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
        _counts = Flag<string>(
            "--counts", "DIR", "Keeps each finished evaluation's counts, from which any machine can go on.");
        _jobs = Flag<int?>("--jobs", "N", "Runs at a time, each with its share of cores, memory and GPUs. Default: 1.");
        _dryRun = Flag<bool>("--dry-run", "", "Check everything and count what is missing, but run nothing.");
        Add(_worker);
        TakesAssignments();
        TakesColumns();
    }

    public override void Run(ParseResult arguments, Terminal terminal, CancellationToken cancel)
    {
        int jobs = arguments.GetValue(_jobs) ?? 1;
        if (jobs is < 1 or > MostJobs)
        {
            throw new InputException($"--jobs must be from 1 to {MostJobs}, not {jobs}.");
        }

        Study study = Read(arguments, jobs);
        string folder = arguments.GetRequiredValue(_out);
        string? counts = arguments.GetValue(_counts);
        if (arguments.GetValue(_worker))
        {
            Assist(study, folder, counts, terminal, cancel);
            return;
        }

        var runner = new StudyRunner(study, folder, terminal.Log, cancel, counts) { OnProgress = terminal.Status };
        (int missing, int all, int runs) = runner.Count();
        string todo = $"To do: {Wording.Count(runs, "run")}, and {missing} of {Wording.Count(all, "evaluation")}.";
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
            using var workers = new StudyWorkers();
            for (int started = 1; started < Math.Min(jobs, missing); started++)
            {
                workers.Start(arguments.Tokens.Select(token => token.Value), terminal, cancel);
            }

            runner.Run(cancel);
        }
        catch (OperationCanceledException)
        {
            terminal.Log("The work so far is saved. The same command goes on from here.");
            throw;
        }

        StudyReport report = runner.Report(cancel);
        Print(arguments, terminal, () => report.Results, () => ReportCommand.Describe(report.Report));
        terminal.Log($"The report is in {Path.Combine(folder, Report.FileName)}.");
    }

    private static void Assist(Study study, string folder, string? counts, Terminal terminal, CancellationToken cancel)
    {
        // Not disposed: the thread that watches the parent may outlast this method.
        var dismissed = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        StudyWorkers.StopWithParent(dismissed);
        void Show(string line, bool last)
        {
            if (last)
            {
                terminal.Print(line);
            }
        }

        try
        {
            var runner = new StudyRunner(study, folder, _ => { }, dismissed.Token, counts) { OnProgress = Show };
            runner.Run(dismissed.Token);
        }
        catch (OperationCanceledException) when (dismissed.IsCancellationRequested)
        {
            // The process that started this one says why the study has stopped.
        }
    }

    /// <summary>One job's cores and memory. Jobs take the GPUs in turn, and divide one that they share.</summary>
    private static Recipe ShareOf(Settings shared, int jobs)
    {
        Recipe share = Recipe.Default.With("threads", Math.Max(1, Environment.ProcessorCount / jobs));
        if (shared.Device == "cpu" || shared.SamplesInInt8 || Engine.GpuCount == 0)
        {
            return share.With("memory_mb", Math.Max(1, (MemoryEstimate.MachineMemory() >> 20) / jobs));
        }

        // What is free changes as the other jobs start, so it is the whole that is divided.
        int? named = shared.Device.Split(':') is [_, string index] ? int.Parse(index, provider: null) : null;
        int gpus = named is null ? Engine.GpuCount : 1;
        Gpu.Preferred = named ?? StudyWorkers.Number % gpus;
        int sharers = Enumerable.Range(0, jobs).Count(job => job % gpus == StudyWorkers.Number % gpus);
        return sharers > 1 ? share.With("memory_mb", (Gpu.At(Gpu.Preferred)?.Total >> 20) / sharers) : share;
    }

    private Study Read(ParseResult arguments, int jobs)
    {
        Recipe Named(Recipe keys, Option<string[]> flag) =>
            arguments.GetValue(flag) is [_, ..] files ? keys.With("data", files) : keys;

        Study Sharing(Recipe share) => StudyFile.Read(arguments.GetRequiredValue(_file), ReadRecipe(arguments), share);

        Study study = Sharing(Recipe.Default);
        study = jobs == 1 ? study : Sharing(ShareOf(study.Shared.Settings, jobs));
        return study with
        {
            Choosing = study.Choosing with { Keys = Named(study.Choosing.Keys, _validation) },
            Test = Named(study.Test, _test),
        };
    }
}
