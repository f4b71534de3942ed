using System.Text.Json;
using Casp.Chat;
using Casp.Models;
using Casp.Problems;
using Casp.Sampling;
using Microsoft.Extensions.AI;

namespace Casp.Inference;

/// <summary>
/// The ids of a conversation up to the end of a turn with calls. It travels with those calls, so that their results can
/// be appended to the very ids that the model drew, as they are in training.
/// </summary>
/// <param name="Model">Tells one loaded model from another.</param>
/// <param name="Request">What the turn answered.</param>
/// <param name="Said">The turn as the caller was given it.</param>
/// <param name="Ids">The prompt and the turn.</param>
internal sealed record SampledTurn(ModelFolder Model, ChatRequest Request, Message Said, int[] Ids)
{
    public static SampledTurn? LastIn(IEnumerable<ChatMessage> messages) => messages
        .SelectMany(message => message.Contents).OfType<FunctionCallContent>().LastOrDefault()?
        .RawRepresentation as SampledTurn;

    public static void Attach(List<AIContent> contents, ModelFolder model, ChatRequest request, int[] ids)
    {
        Message said = ChatMessages.FromChat([new ChatMessage(ChatRole.Assistant, contents)], null)[0];
        var turn = new SampledTurn(model, request with { Earlier = null }, said, ids);
        contents.OfType<FunctionCallContent>().ToList().ForEach(call => call.RawRepresentation = turn);
    }

    /// <summary>The prompt of a request that only adds results to this turn. Null for any other.</summary>
    public Prompted? Continue(Policy policy, ChatRequest next, Problem problem)
    {
        Message[] known = [.. Request.Messages, Said];
        Message[] results = [.. next.Messages.Skip(known.Length)];
        if (!ReferenceEquals(Model, policy.Folder)
            || results.Length == 0 || results.Any(turn => turn.Role != "tool")
            || !next.Messages.Take(known.Length).SequenceEqual(known)
            || !next.Tools.SequenceEqual(Request.Tools, EqualityComparer<JsonElement>.Create(JsonElement.DeepEquals)))
        {
            return null;
        }

        (int[] ids, string opening) = policy.Format.RenderFollowUp(Ids[^1], Said, results, next.Tools);
        return Ids.Length + ids.Length <= policy.PromptLimit
            ? new Prompted(problem, [.. Ids, .. policy.Checked(ids, problem.Label)], opening)
            : null;
    }
}
