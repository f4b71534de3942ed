using System.Collections.Concurrent;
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
    [
        ("sft", "supervised"), ("grpo", "GRPO"), ("casp", "CaSP"), ("rehearsal", "GRPO + rehearsal"),
        ("distinct", "distinct groups"),
    ];

    private readonly Option<string> _out;

    public DemoCommand()
        : base(
            "demo",
            "Teach a tiny model Countdown, then compare four methods of training it. Needs no download.",
            "casp demo --out my-demo")
    {
        _out = Flag<string>("--out", "DIR", $"A new or empty folder. Default: {DefaultFolder}, or the next free name.");
        KeyFlag("--seed", "seed", "S", "Default: 0.");
        KeyFlag("--steps", "steps", "N", "Shorten each of the five runs to this many steps.");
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

        NoticeLogger Warnings(string name) => new(notice => Warn(notice with { Run = name }));
        int puzzles = DemoFiles.Write(folder, flags.Settings.Seed);
        terminal.Log($"Countdown: reach a target from four numbers. For '2 3 4 5 to 12', one answer of many is "
            + $"'5+3=8,8*2=16,16-4=12'.\nA tiny model learns from solutions to {puzzles} puzzles. Four methods then "
            + $"train a copy each,\non equally many samples. Files go to {folder}.");
        new Trainer(Load("sft")) { Logger = Warnings("supervised") }
            .ImitateAsync(Place("sft"), new TrainingView(terminal, "supervised"), cancel).Await();

        // A second thread hardly speeds up so small a model, so the runs share the cores. The slowest start first.
        int cores = flags.Settings.Threads ?? Environment.ProcessorCount;
        int jobs = Math.Min(cores, Models.Length - 1);
        int threads = cores / jobs;
        var view = new JobsView(terminal);
        ConcurrentDictionary<string, EvaluationResults> results = [];
        async ValueTask TrainAndEvaluate((string Run, string Name) model, CancellationToken stop)
        {
            if (model.Run != "sft")
            {
                await new Trainer(Load(model.Run).With("threads", threads)) { Logger = Warnings(model.Name) }
                    .TrainAsync(Place(model.Run), view.Training(model.Name), stop);
            }

            Recipe evaluation = Load("eval").With("model", Place(model.Run)).With("threads", threads);
            PassAtKResult result = await new Evaluator(evaluation) { Logger = Warnings(model.Name) }
                .EvaluateAsync(Place("eval-" + model.Run), view.Evaluation(model.Name), stop);
            results[model.Run] = result.Stored;
            view.End(model.Name, $"pass@1 is {Wording.Percent(result.PassAtK[1])}% on held-out puzzles");
        }

        var options = new ParallelOptions { MaxDegreeOfParallelism = jobs, CancellationToken = cancel };
        Parallel.ForEachAsync(Enumerable.Reverse(Models), options, TrainAndEvaluate).GetAwaiter().GetResult();
        Report.WriteInto(folder, Warn);
        TimeSpan elapsed = Stopwatch.GetElapsedTime(start);
        Print(
            arguments,
            terminal,
            () => new
            {
                folder = Path.GetFullPath(folder),
                seconds = elapsed.TotalSeconds,
                models = Models.ToDictionary(model => model.Run, model => new { results[model.Run].PassAtK }),
            },
            () => $"""

                {Tables.Curves("held-out puzzles, %", [.. Models.Select(m => (m.Name, results[m.Run].PassAtK))])}

                That took {TrainingView.Clock(elapsed)}, with one seed; docs/results.md has more.
                Open {Place("report.html")} for curves and intervals, or go on:
                  casp chat --model {Place("distinct")} --prompt "2 3 4 5 to 12:"
                  casp inspect --model {Place("distinct")} --prompt "2 3 4 5 to 12:"
                  casp train {Place("distinct.yaml")} --set distinct.power=0.9 --out {Place("mine")}
                  casp eval {Place("eval.yaml")} --model {Place("mine")} --out {Place("eval-mine")}
                """);
    }

    private static string FreeName() => Enumerable.Range(2, int.MaxValue - 2).Select(n => $"{DefaultFolder}-{n}")
        .Prepend(DefaultFolder).First(name => OutputFolder.IsFree(name));
}
