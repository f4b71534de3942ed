using System.CommandLine;
using Casp.Cli.Output;
using Casp.Evaluation;
using Casp.Recipes;
using Casp.Reports;

namespace Casp.Cli.Commands;

internal sealed class EvalCommand : CaspCommand
{
    private readonly Option<string> _out;

    public EvalCommand()
        : base(
            "eval",
            "Measure pass@K from n samples of each problem.",
            "casp eval --model runs/casp --data test.jsonl -n 64 --out evals/casp --temperature 0.7")
    {
        TakesRecipe();
        TakesModel();
        KeyFlag("--endpoint", "endpoint.url", "URL", "An OpenAI-compatible server; --model is its name for the model.");
        TakesData("Files, folders or data sets of the hub; each is reported by itself, with their mean.");
        KeyFlag("--samples", "eval.samples", "N", "Samples of each problem. Default: 16.").Aliases.Add("-n");
        _out = Flag<string>("--out", "DIR", "Where samples and results go. Samples already there count.", true);
        KeyFlag("--temperature", "eval.temperatures", "T", "One or more. Default: rollout.temperature.");
        KeyFlag("--seed", "seed", "S", "Default: 0.");
        TakesAssignments();
        TakesTools();
        TakesColumns();
    }

    protected override Readers? Reader => Readers.Eval;

    public override void Run(ParseResult arguments, Terminal terminal, CancellationToken cancel)
    {
        Recipe recipe = ReadRecipe(arguments);
        var evaluator = new Evaluator(recipe) { Logger = terminal.Logger };
        var progress = new InlineProgress<EvaluationProgress>(
            now => terminal.Status($"{now.Done}/{now.Total} samples", last: now.Done == now.Total));
        string folder = arguments.GetRequiredValue(_out);
        double? cutOff;
        if (recipe.Settings.Rollout.Distinct)
        {
            DistinctResults results = evaluator.EvaluateDistinctTriesAsync(folder, progress, cancel).Await().Stored;
            IEnumerable<string> tables = results.Temperatures.Select(Tables.Tries);
            Print(arguments, terminal, () => results, () => string.Join("\n\n", tables));
            cutOff = ProblemResult.CutOff(results.Temperatures[0].Benchmarks.SelectMany(
                set => set.Problems, (_, each) => new ProblemResult(each.Id, each.Tries, 0, each.Truncated)));
        }
        else
        {
            EvaluationResults results = evaluator.EvaluateAsync(folder, progress, cancel).Await().Stored;
            IEnumerable<string> tables =
                results.Temperatures.Select(result => Tables.Results($"temperature {result.Temperature}", result));
            Print(arguments, terminal, () => results, () => string.Join("\n\n", tables));
            if (results.Episodes is not null)
            {
                terminal.Log(results.Episodes.Describe());
            }

            cutOff = ProblemResult.CutOff(results.Temperatures[0].Benchmarks.SelectMany(set => set.Problems));
        }

        if (cutOff is double cut)
        {
            terminal.Warn($"{Wording.Percent(cut)}% of the responses were cut off at rollout.max_tokens.");
        }

        terminal.Log($"The samples, the results and report.html are in {folder}.");
    }
}
