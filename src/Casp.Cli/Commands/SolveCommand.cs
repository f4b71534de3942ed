using System.CommandLine;
using Casp.Cli.Output;
using Casp.Recipes;
using Casp.Solving;
using static Casp.Reports.Wording;

namespace Casp.Cli.Commands;

internal sealed class SolveCommand : CaspCommand
{
    private readonly Option<string> _out;

    public SolveCommand()
        : base(
            "solve",
            "Answer each row with the first of K tries that passes, or with their majority.",
            "casp solve --model runs/casp --data questions.csv --tries 16 --out answers.csv")
    {
        TakesRecipe();
        TakesModel();
        TakesData("The rows to answer. They need no expected answers.");
        KeyFlag("--tries", "eval.samples", "K", "The most responses to a row. Default: 16.");
        _out = Flag<string>("--out", "FILE", "A .jsonl or .csv file. Rows already there count.", true);
        KeyFlag("--temperature", "rollout.temperature", "T", "Default: 1.");
        KeyFlag("--seed", "seed", "S", "Default: 0.");
        TakesAssignments();
        TakesTools();
        TakesColumns();
    }

    protected override Readers? Reader => Readers.Solve;

    public override void Run(ParseResult arguments, Terminal terminal, CancellationToken cancel)
    {
        Recipe recipe = ReadRecipe(arguments);
        string path = arguments.GetRequiredValue(_out);
        if (recipe.Settings.Endpoint.Url is not null)
        {
            throw new InputException("'casp solve' runs a local model. Remove endpoint.url, and give --model.");
        }

        RowFormat.Check(path);
        OutputFile.Prepare(path, recipe.Settings.Data);
        var solver = new FileSolver(recipe, terminal.Log)
        {
            OnProgress = (done, all, responses) =>
                terminal.Status($"{done}/{all} rows, {responses} responses", last: done == all),
        };
        SolveSummary summary = solver.Solve(path, cancel);
        Print(arguments, terminal, () => summary, () => string.Join('\n', Describe(summary)));
        terminal.Log($"The answers are in {path}.");
    }

    private static IEnumerable<string> Describe(SolveSummary summary)
    {
        static string Share(int part, int all) => $"{part} of {Count(all, "row")} ({Percent((double)part / all)}%)";

        if (summary.Checked is CheckedRows byCheck)
        {
            yield return $"Solved {Share(byCheck.Solved, byCheck.Rows)}: their responses pass the check.";
        }

        if (summary.Majority is VotedRows byVote)
        {
            yield return $"The majority answered {Share(byVote.Answered, byVote.Rows)}. On average "
                + $"{Percent(byVote.Agreement)}% of the tries agreed.";
            yield return byVote.Measured == 0
                ? "There is no gold or check to say which of those answers are right."
                : $"It is right for {Share(byVote.Correct, byVote.Measured)} with a gold. This is a measurement "
                    + "against the file's own golds, which took no part in the choice.";
        }

        if (summary.TooLong > 0)
        {
            yield return $"{Count(summary.TooLong, "row")} with too long a prompt stayed in the file, unanswered.";
        }

        double mean = (double)summary.Tries / Math.Max(1, summary.Rows - summary.TooLong);
        string scope = summary.Resumed > 0 ? $" for the {Count(summary.Rows - summary.Resumed, "row")} left" : "";
        yield return $"Tries: {Number(summary.Tries, "N0")}, or {Number(mean, "0.0")} a row. "
            + $"Seconds{scope}: {Number(summary.Seconds, "0.0")}.";
    }
}
