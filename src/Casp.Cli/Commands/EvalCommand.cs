using System.CommandLine;
using System.Text.Json;
using System.Text.Json.Nodes;
using Casp.Cli.Output;
using Casp.Evaluation;
using Casp.Recipes;
using Casp.Reports;
using Casp.Reports.Changes;

namespace Casp.Cli.Commands;

internal sealed class EvalCommand : CaspCommand
{
    private readonly Option<string> _out;
    private readonly Option<string[]> _by;
    private readonly Option<string> _baseline;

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
        KeySwitch("--greedy", "eval.greedy", "Also answer each problem once at temperature 0.");
        _by = Flag<string[]>("--by", "COLUMN", "Also give the scores for each value of a column. May be repeated.");
        _baseline = Flag<string>("--baseline", "DIR", "An earlier evaluation, to show what got better and what broke.");
        KeyFlag("--seed", "seed", "S", "Default: 0.");
        TakesAssignments();
        TakesTools();
        TakesColumns();
    }

    protected override Readers? Reader => Readers.Eval;

    public override void Run(ParseResult arguments, Terminal terminal, CancellationToken cancel)
    {
        Recipe recipe = ReadRecipe(arguments);
        (string[] by, string? baseline) = (arguments.GetValue(_by) ?? [], arguments.GetValue(_baseline));
        if (recipe.Settings.Rollout.Distinct && (by.Length > 0 || baseline is not null))
        {
            throw new InputException("--by and --baseline are for pass@K. Leave them out, or rollout.distinct.");
        }

        if (baseline is not null && !StoredEvaluation.IsFinished(baseline))
        {
            throw new InputException($"--baseline {baseline} is not a folder that 'casp eval' has finished.");
        }

        var evaluator = new Evaluator(recipe) { Logger = terminal.Logger, Columns = by };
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
            Report? report = by.Length == 0 && baseline is null ? null : Compare(folder, baseline, by, terminal);
            Print(
                arguments,
                terminal,
                () => report is null ? results : (object)With(results, report),
                () => string.Join("\n\n", tables.Concat(Describe(report))));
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

    /// <summary>Replaces the folder's report by one with the baseline and the columns.</summary>
    private static Report Compare(string folder, string? baseline, string[] by, Terminal terminal)
    {
        var report = Report.Of(baseline is null ? [folder] : [baseline, folder], by);
        string page = Path.Combine(folder, Report.FileName);
        report.Write(page);
        if (baseline is not null)
        {
            ReportCommand.Announce(report, page, terminal);
        }

        return report;
    }

    private static IEnumerable<string> Describe(Report? report) => report switch
    {
        null => [],
        { Models.Count: > 1 } => [ReportCommand.Describe(report)],
        _ => report.Changes!.Tables.Select(table => $"{table.Title}\n{Tables.Format(table.Lines)}"),
    };

    private static JsonObject With(EvaluationResults results, Report report)
    {
        static JsonNode? Json<T>(T value) => JsonSerializer.SerializeToNode(value, StoredFormat.Compact);

        JsonObject json = Json(results)!.AsObject();
        ReportChanges changes = report.Changes!;
        (json["by"], json["losses"]) = (Json(changes.Breakdowns), Json(changes.Losses));
        (json["changes"], json["comparisons"]) = (Json(changes.Models), Json(report.Comparisons));
        return json;
    }
}
