using System.CommandLine;
using Casp.Cli.Output;
using Casp.Evaluation;
using Casp.Objectives;
using Casp.Planning;
using Casp.Recipes;
using Casp.Reports;
using Casp.Runs;
using Casp.Training;

namespace Casp.Cli.Commands;

/// <summary><c>casp train</c> and <c>casp sft</c>.</summary>
internal sealed class TrainCommand : CaspCommand
{
    private readonly bool _supervised;
    private readonly Option<string> _out;
    private readonly Option<bool> _resume;
    private readonly Option<bool> _newReward;
    private readonly Option<bool>? _showResponses;
    private readonly Option<bool>? _dryRun;
    private readonly Option<int?>? _ranks;

    public TrainCommand(bool supervised)
        : base(
            supervised ? "sft" : "train",
            supervised ? "Teach a model worked solutions." : "Train a model on problems that a program can check.",
            supervised
                ? "casp sft --model models/base --data solutions.jsonl --out runs/sft --steps 500"
                : "casp train --model models/base --data problems.jsonl --out runs/casp --set casp.alpha=0.05")
    {
        _supervised = supervised;
        TakesRecipe();
        TakesModel();
        TakesData();
        _out = Flag<string>("--out", "RUN", "The run folder.", required: supervised);
        if (!supervised)
        {
            KeyFlag("--method", "method", "NAME", $"{string.Join(", ", Methods.Names)}. Default: casp.");
            _showResponses = Flag<bool>("--show-responses", "", "Print a few responses of each step, with rewards.");
            _dryRun = Flag<bool>("--dry-run", "", "Print the memory that each rank needs, and train nothing.");
            _ranks = Flag<int?>("--ranks", "N", "With --dry-run: the MPI ranks to plan for. Default: 1.");
            Validators.Add(result =>
            {
                if (result.GetResult(_out) is null && result.GetResult(_dryRun) is null or { Implicit: true })
                {
                    result.AddError("Option '--out' is required.");
                }
            });
        }

        KeyFlag("--steps", "steps", "N", "Default: 100.");
        KeyFlag("--epochs", "epochs", "N", "Passes over the problems, in place of --steps.");
        KeyFlag("--seed", "seed", "S", "Default: 0.");
        KeyFlag("--validation", "validation.data", "FILE", "Held-out problems, measured every validation.every steps.");
        _resume = Flag<bool>("--resume", "", "Go on from the run's last checkpoint.");
        _newReward = Flag<bool>("--new-reward", "", "With --resume: go on although the reward has changed.");
        TakesAssignments();
        TakesTools();
        TakesColumns();
    }

    protected override Readers? Reader => _supervised ? Readers.Sft : Readers.Train;

    public override void Run(ParseResult arguments, Terminal terminal, CancellationToken cancel)
    {
        if (_dryRun is not null && arguments.GetValue(_dryRun))
        {
            int ranks = arguments.GetValue(_ranks!) ?? 1;
            if (ranks < 1)
            {
                throw new InputException("--ranks must be at least 1.");
            }

            Recipe recipe = ReadRecipe(arguments);
            var plan = DryRun.Of(recipe, ranks, terminal.Log, cancel);
            string? model = recipe.Settings.Model;
            Print(arguments, terminal, () => PlanView.Json(plan, model), () => PlanView.Text(plan, model));
            return;
        }

        if (_ranks is not null && arguments.GetValue(_ranks) is not null)
        {
            throw new InputException("--ranks is for --dry-run. To train on several ranks, start casp with mpirun -n.");
        }

        var progress = new TrainingView(terminal)
        {
            ShowsResponses = _showResponses is not null && arguments.GetValue(_showResponses),
        };
        var trainer = new Trainer(ReadRecipe(arguments))
        {
            Resume = arguments.GetValue(_resume),
            AcceptNewReward = arguments.GetValue(_newReward),
            Logger = terminal.Logger,
        };
        string folder = arguments.GetValue(_out) ?? throw new InputException("Give --out a run folder.");
        TrainingResult result = _supervised
            ? trainer.ImitateAsync(folder, progress, cancel).Await()
            : trainer.TrainAsync(folder, progress, cancel).Await();
        (IReadOnlyList<StepRecord> steps, StepRecord? best) = (result.Steps, result.Best);
        Print(
            arguments,
            terminal,
            () => new
            {
                run = result.Folder,
                model = result.ModelFolder,
                steps = steps.Count,
                last = steps[^1].ToJson(),
                best = best?.ToJson(),
            },
            () => $"Trained for {steps.Count} steps. The model is in {Path.Combine(folder, "model")}, and the report "
                + $"in {Path.Combine(folder, "report.html")}."
                + (best is null ? "" : "\n" + Describe(best, steps, result.Settings.Validation, folder)));
    }

    private static string Describe(
        StepRecord best, IReadOnlyList<StepRecord> steps, ValidationSettings validation, string folder)
    {
        if (BestStep.UnbeatenStart(steps, validation) is not null)
        {
            return "Training did not improve the validation score, so no step is better than the starting model.";
        }

        string start = BestStep.Start(steps, validation) is double first
            ? $" Before training, {validation.BestBy} was {BestStep.Show(first, validation)}."
            : "";
        double score = best[BestStep.Metric(validation)]!.Value;
        string reward = $"a mean reward of {ShortNumber.Of(best["validation_reward"])}";
        bool shaped = MeanReward.IsShaped(best["validation_reward"], best["validation_pass_at_1"]);
        string scores = validation.BestK is null
            ? reward
            : $"{validation.BestBy} {Wording.Percent(score)}%{(shaped ? $" and {reward}" : "")}";
        return $"The best validation was that of step {best.Step}, with {scores}. " + (
            best.Step == steps.Count ? "That is the final model."
            : new SavedModels(folder).Kept.Contains(best.Step)
                ? $"Its checkpoint is {new Checkpoints(folder).Folder(best.Step)}; name it as {folder}@best."
            : "Its weights were not kept, because checkpoint.every is 0.") + start;
    }
}
