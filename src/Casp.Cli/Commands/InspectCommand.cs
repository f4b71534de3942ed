using System.CommandLine;
using Casp.Cli.Output;
using Casp.Evaluation;
using Casp.Recipes;

namespace Casp.Cli.Commands;

internal sealed class InspectCommand : CaspCommand
{
    private readonly Option<string> _prompt;
    private readonly Option<string> _response;
    private readonly Option<string> _ids;
    private readonly Option<int?> _top;

    public InspectCommand()
        : base(
            "inspect",
            "Show the candidates that a model weighs at each token.",
            "casp inspect --model runs/casp --prompt \"What is 12 + 30?\" --top 5")
    {
        TakesModel(required: true);
        _prompt = Flag<string>("--prompt", "TEXT", "The user's message.");
        _response = Flag<string>("--response", "TEXT", "The response to score. Default: one is sampled.");
        _ids = Flag<string>("--ids", "1,2,3", "Score these token ids instead; needs no tokenizer.");
        _top = Flag<int?>("--top", "N", "Candidates for each token. Default: 3.");
        KeyFlag("--seed", "seed", "S", "For sampling the response. Default: 0.");
        TakesAssignments();
    }

    public override void Run(ParseResult arguments, Terminal terminal, CancellationToken cancel)
    {
        Recipe recipe = ReadRecipe(arguments);
        int top = arguments.GetValue(_top) ?? 3;
        (string? prompt, string? response) = (arguments.GetValue(_prompt), arguments.GetValue(_response));
        TracedToken[] tokens = (prompt, arguments.GetValue(_ids)) switch
        {
            _ when top is < 0 or > 1000 => throw new InputException($"--top must be from 0 to 1000, not {top}."),
            (not null, null) => Inspection.OfText(recipe, prompt, response, top, terminal.Log, cancel),
            (null, string ids) when response is null =>
                Inspection.OfIds(recipe, ParseIds(ids), top, terminal.Log, cancel),
            _ => throw new InputException("Give either --prompt, with or without --response, or --ids."),
        };
        Print(arguments, terminal, () => new { tokens }, () => CandidateMatrix.Draw(tokens));
    }

    private static int[] ParseIds(string text) =>
    [
        .. text.Split([',', ' ', '[', ']', '\n'], StringSplitOptions.RemoveEmptyEntries).Select(part =>
            int.TryParse(part, out int id) && id >= 0
                ? id
                : throw new InputException($"--ids takes token ids such as 1,2,3, and '{part}' is not one.")),
    ];
}
