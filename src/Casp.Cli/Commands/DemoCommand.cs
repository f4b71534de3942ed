using System.CommandLine;
using System.Diagnostics;
using Casp.Cli.Output;
using Casp.Evaluation;
using Casp.Recipes;
using Casp.Reports;
using Casp.Runs;
using Casp.Training;

namespace Casp.Cli.Commands;

internal sealed class DemoCommand : CaspCommand
{
    private const string DefaultFolder = "casp-demo";

    private static readonly (string Run, string Name)[] Models =
        [("sft", "supervised"), ("grpo", "GRPO"), ("casp", "CaSP"), ("rehearsal", "GRPO + rehearsal")];

    private readonly Option<string> _out;

    public DemoCommand()
        : base(
            "demo",
            "Teach a tiny model Countdown, then compare GRPO, CaSP and rehearsal. Needs no download.",
            "casp demo --out my-demo")
    {
        _out = Flag<string>("--out", "DIR", $"A new or empty folder. Default: {DefaultFolder}, or the next free name.");
        KeyFlag("--seed", "seed", "S", "Default: 0.");
        KeyFlag("--steps", "steps", "N", "Shorten each of the four runs to this many steps.");
        TakesAssignments();
    }

    public override void Run(ParseResult arguments, Terminal terminal, CancellationToken cancel)
    {
        long start = Stopwatch.GetTimestamp();
        Recipe flags = ReadRecipe(arguments);
        string folder = arguments.GetValue(_out) ?? FreeName();
        OutputFolder.CreateEmpty(folder);
        string Place(string name) => Path.Combine(folder, name);
        Recipe Load(string name) => flags.Over(Recipe.Load(Place(name + ".yaml")));
        void Warn(Notice notice)
        {
            if (notice.IsWarning)
            {
                terminal.Log(notice);
            }
        }

        int puzzles = DemoFiles.Write(folder, flags.Settings.Seed);
        terminal.Log($"Countdown: reach a target from four numbers. For '2 3 4 5 to 12', one answer of many is "
            + $"'5+3=8,8*2=16,16-4=12'.\nA tiny model learns from solutions to {puzzles} puzzles. Three methods then "
            + $"train a copy each,\non equally many samples. Files go to {folder}.");
        OrderedDictionary<string, EvaluationResults> results = [];
        foreach ((string run, string name) in Models)
        {
            var progress = new TrainingView(terminal, name);
            var logger = new NoticeLogger(notice => Warn(notice with { Run = name }));
            var trainer = new Trainer(Load(run)) { Logger = logger };
            Task<TrainingResult> training = run == "sft"
                ? trainer.ImitateAsync(Place(run), progress, cancel)
                : trainer.TrainAsync(Place(run), progress, cancel);
            Recipe evaluation = Load("eval").With("model", training.Await().Folder);
            var samples = new InlineProgress<EvaluationProgress>(
                now => terminal.Status($"{name}: {now.Done}/{now.Total} held-out samples", now.Done == now.Total));
            results[run] = new Evaluator(evaluation) { Logger = new NoticeLogger(Warn) }
                .EvaluateAsync(Place("eval-" + run), samples, cancel).Await().Stored;
        }

        Report.WriteInto(folder, Warn);
        TimeSpan elapsed = Stopwatch.GetElapsedTime(start);
        Print(
            arguments,
            terminal,
            () => new
            {
                folder = Path.GetFullPath(folder),
                seconds = elapsed.TotalSeconds,
                models = results.ToDictionary(result => result.Key, result => new { result.Value.PassAtK }),
            },
            () => $"""

                {Tables.Curves("held-out puzzles, %", [.. Models.Select(m => (m.Name, results[m.Run].PassAtK))])}

                That took {TrainingView.Clock(elapsed)}, with one seed; docs/results.md has more.
                Open {Place("report.html")} for curves and intervals, or go on:
                  casp inspect --model {Place("casp")} --prompt "2 3 4 5 to 12:"
                  casp train {Place("casp.yaml")} --set casp.alpha=0.2 --out {Place("mine")}
                  casp eval {Place("eval.yaml")} --model {Place("mine")} --out {Place("eval-mine")}
                """);
    }

    private static string FreeName() => Enumerable.Range(2, int.MaxValue - 2).Select(n => $"{DefaultFolder}-{n}")
        .Prepend(DefaultFolder).First(name => OutputFolder.IsFree(name));
}
