using System.CommandLine;
using System.Globalization;
using Casp.Backend;
using Casp.Cli.Output;
using Casp.Doctor;
using Casp.Recipes;
using Casp.Runs;

namespace Casp.Cli.Commands;

internal sealed class DoctorCommand : CaspCommand
{
    private readonly Option<string> _report;

    public DoctorCommand()
        : base(
            "doctor",
            "Show what Casp finds on this machine, and check that it computes correctly.",
            "casp doctor --device cuda --dtype bf16")
    {
        TakesRecipe();
        KeyFlag("--device", "device", "NAME", "auto, cpu, cuda or cuda:N. Default: auto.");
        KeyFlag("--dtype", "dtype", "TYPE", "auto, fp32 or bf16. Default: auto.");
        KeyFlag("--server", "rollout.server", "URL", "Also prove vLLM, SGLang or llama-server, with --model.");
        KeyFlag("--model", "model", "M", "The model that the server has.");
        _report = Flag<string>("--report", "FILE", "Also train briefly and time the device, and write all to a file.");
        TakesAssignments();
    }

    /// <summary>Makes the engine that is checked.</summary>
    public Func<Settings, Engine> CreateEngine { get; init; } = Engine.Create;

    public override void Run(ParseResult arguments, Terminal terminal, CancellationToken cancel)
    {
        Recipe recipe = ReadRecipe(arguments);
        (Settings settings, string? report) = (recipe.Settings, arguments.GetValue(_report));
        if (report is not null)
        {
            OutputFile.Prepare(report, []);
        }

        Engine? engine = null;
        SetupItem libtorch = Setup.Look("libtorch", () => (LibTorch.Description, null));
        SetupItem device = libtorch.Ok
            ? Setup.Look("device", () => Setup.Device(engine = CreateEngine(settings), settings))
            : new SetupItem("device", "unknown", "It needs libtorch.");
        using (engine)
        {
            ModelCheck[] checks = engine is null ? [] : SelfCheck.Run(engine, cancel);
            var trials = new Trials(recipe, terminal.Log, cancel);
            SetupItem[] tried = engine is null ? [] : trials.Run(engine, withTraining: report is not null);
            SetupItem[] setup = [libtorch, device, .. Setup.Surroundings(settings), .. tried];
            int failed = checks.Count(check => !check.Passed);
            bool passed = engine is not null && failed == 0 && tried.All(item => item.Ok);
            if (report is not null)
            {
                string version = Provenance.ThisVersion;
                var all = new { passed, version, setup, checks, trials.Training, trials.Timings };
                StoredFormat.Write(report, all, format: 1);
                terminal.Log($"{report} has all of this, with the paths that it names.");
            }

            Print(
                arguments,
                terminal,
                () => new { passed, setup, checks },
                () => Describe(setup) + (engine is null ? "" : $"\n\n{Describe(checks, engine)}"));
            if (!passed)
            {
                string unusable = libtorch.Ok ? "the device" : "libtorch";
                throw new CheckFailedException(
                    engine is null ? $"the self-check cannot run, because {unusable} is not usable."
                    : failed == 0 ? $"the check of the {tried.First(item => !item.Ok).Name} failed."
                    : $"the self-check failed for {failed} of {checks.Length} models on {engine}. Do not train with "
                        + "this setup: try another dtype, device or libtorch.");
            }
        }
    }

    private static string Describe(SetupItem[] setup) => string.Join('\n', setup.Select(item =>
        $"{item.Name,-10} {item.Found}" + (item.Cure is null ? "" : "\n" + Tables.Paragraph(item.Cure))));

    private static string Describe(ModelCheck[] checks, Engine engine)
    {
        static string Number(double? value) =>
            value == 0 ? "0" : value?.ToString("0.0e-0", CultureInfo.InvariantCulture) ?? "NaN";

        IReadOnlyList<StageCheck> stages = checks.MaxBy(check => check.Stages.Count)!.Stages;
        string[] Row(ModelCheck check) =>
        [
            check.Model,
            .. stages.Select((_, i) => check.Stages.ElementAtOrDefault(i) is StageCheck stage
                ? (stage.Passed ? "" : "! ") + Number(stage.Difference)
                : "-"),
            check.Passed ? "ok" : "FAILED",
        ];

        string table = Tables.Format(
        [
            ["model", .. stages.Select(stage => stage.Name), "result"],
            .. checks.Select(Row),
            ["limit", .. stages.Select(stage => Number(stage.Limit)), ""],
        ]);
        return string.Join('\n', checks.Where(check => check.Error is not null)
            .Select(check => $"{check.Model}: {check.Error}")
            .Prepend($"Differences between {engine} and the reference, which is fp32 on the CPU:\n{table.TrimEnd()}"));
    }
}
