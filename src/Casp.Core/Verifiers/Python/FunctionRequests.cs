using System.Text.Json;
using Casp.Environments;
using Casp.Problems;
using Casp.Problems.Rows;
using Casp.Recipes;
using Casp.Verifiers.Command;

namespace Casp.Verifiers.Python;

/// <summary>Writes a batch of responses as the line that <c>functions.py</c> reads.</summary>
internal sealed class FunctionRequests(RewardSettings settings)
{
    private readonly HashSet<string> _columns = [];

    /// <summary>Learns a problem's columns: as in a TRL data set, a row that lacks a column has None there.</summary>
    public void Expect(Problem problem) => _columns.UnionWith(problem.Fields.Keys);

    public byte[] Line(RewardRequest[] batch)
    {
        Problem[] problems = [.. batch.Select(request => request.Problem).Distinct()];
        Array.ForEach(problems, Expect);
        Dictionary<Problem, int> places = problems.Index().ToDictionary(pair => pair.Item, pair => pair.Index);
        var line = new
        {
            state = new { global_step = batch[0].Step, max_steps = batch[0].MaxSteps, epoch = batch[0].Epoch },
            columns = _columns,
            problems = problems.Select(problem => new
            {
                prompt = Prompt(problem, inEpisode: batch[0].Transcript is not null),
                answer = problem.Answer,
                benchmark = problem.Benchmark,
                label = problem.Label,
                fields = problem.TypedFields(),
            }),
            responses = batch.Select(request => new
            {
                problem = places[request.Problem],
                text = request.TextWithSpecialTokens ?? request.Text,
                ids = request.TokenIds,
                tokens = request.Tokens,
                finished = request.Finished,
                turns = request.Transcript?.Turns.Select(turn => turn.ToFields()),
                opening = request.Transcript?.Opening,
                environment = (request.Transcript?.Environment as IHostedEnvironment)?.Snapshot,
            }),
        };
        return RewardProtocol.Line(line);
    }

    private static bool IsConversation(JsonElement value) =>
        value is { ValueKind: JsonValueKind.Array } && value.GetArrayLength() > 0
        && value[0].ValueKind == JsonValueKind.Object;

    /// <summary>The row's <c>prompt</c> as it was. Without that column, the prompt as Casp has read it.</summary>
    private object Prompt(Problem problem, bool inEpisode)
    {
        JsonElement? given = problem.Fields.TryGetValue("prompt", out JsonElement cell) ? JsonText.Unwrap(cell) : null;
        bool conversation = given is { } prompt
            ? IsConversation(prompt)
            : problem.Messages.Count > 1 || problem.Fields.ContainsKey("messages");
        bool needsTurns = inEpisode && settings.Completions == CompletionForm.Auto;
        return (needsTurns ? CompletionForm.Messages : settings.Completions, conversation) switch
        {
            (CompletionForm.Auto or CompletionForm.Messages, true) when given is { } turns => turns,
            (CompletionForm.Auto or CompletionForm.Text, false) when cell.ValueKind == JsonValueKind.String => cell,
            (CompletionForm.Messages, _) or (CompletionForm.Auto, true) =>
                problem.Messages.Select(message => message.ToFields()),
            _ => string.Join("\n\n", problem.Messages.Select(message => message.Content)),
        };
    }
}
