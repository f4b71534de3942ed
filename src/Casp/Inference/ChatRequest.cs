using System.Text.Json;
using Casp.Chat;
using Casp.Problems;
using Casp.Recipes;
using Microsoft.Extensions.AI;

namespace Casp.Inference;

/// <summary>A call of the chat client, checked and in Casp's terms.</summary>
/// <param name="Messages">The conversation.</param>
/// <param name="Sampling">The recipe's settings, with the call's options over them.</param>
/// <param name="Stops">The call's stop strings, which apply beside the recipe's.</param>
/// <param name="Seed">Names the reply's random stream.</param>
internal sealed record ChatRequest(
    IReadOnlyList<Message> Messages, RolloutSettings Sampling, IReadOnlyList<string> Stops, ulong Seed)
{
    /// <summary>The schemas of the tools that the model may call.</summary>
    public IReadOnlyList<JsonElement> Tools { get; private init; } = [];

    /// <summary>The latest turn with calls, if Casp sampled it and the caller has kept its objects.</summary>
    public SampledTurn? Earlier { get; init; }

    /// <summary>Whether it offers tools, or has earlier calls or results.</summary>
    public bool HasTools => Tools.Count > 0 || Messages.Any(turn => turn.Role == "tool" || turn.ToolCalls is not null);

    /// <summary>The options' seed takes the place of <paramref name="seed"/>.</summary>
    /// <exception cref="InputException">There is no message, or an option's value is out of its range.</exception>
    /// <exception cref="NotSupportedException">An option is set that would have no effect.</exception>
    public static ChatRequest Of(IEnumerable<ChatMessage> messages, ChatOptions? options, Recipe recipe, ulong seed)
    {
        options ??= new ChatOptions();
        if (Unsupported(options, recipe.Settings) is string name)
        {
            throw new NotSupportedException($"Casp's chat client does not support ChatOptions.{name}.");
        }

        ChatMessage[] sent = [.. messages];
        IReadOnlyList<Message> turns = ChatMessages.FromChat(sent, options.Instructions);
        if (turns.Count == 0)
        {
            throw new InputException("The conversation has no message.");
        }

        // Each value is checked as its recipe key is.
        Recipe own = new ModelOptions
        {
            Recipe = options.TopK is int k ? recipe.With("rollout.top_k", k) : recipe,
            Temperature = options.Temperature,
            TopP = options.TopP,
            MaxTokens = options.MaxOutputTokens,
            Stop = [.. options.StopSequences ?? []],
        }.ToRecipe();
        RolloutSettings sampling = own.Settings.Rollout;
        seed = options.Seed is long given ? RandomStream.Seed("chat", given) : seed;
        return new ChatRequest(turns, sampling, sampling.Stop, seed)
        {
            Tools = ChatMessages.ToolsFromChat(Offered(options)),
            Earlier = SampledTurn.LastIn(sent),
        };
    }

    /// <summary>The one way to keep a model from calling tools is not to show it any.</summary>
    private static IList<AITool> Offered(ChatOptions options) =>
        options.ToolMode is NoneChatToolMode ? [] : options.Tools ?? [];

    private static string? Unsupported(ChatOptions options, Settings settings) => options switch
    {
        { Tools.Count: > 0, ToolMode: RequiredChatToolMode } => $"{nameof(options.ToolMode)} that requires a call",
        { AllowMultipleToolCalls: false } when Offered(options).Count > 0 =>
            $"{nameof(options.AllowMultipleToolCalls)} set to false",
        _ when Offered(options).FirstOrDefault(tool => tool is not AIFunctionDeclaration) is { } hosted =>
            $"{nameof(options.Tools)} with {Excerpt.Quote(hosted.Name)}, which is not a function",
        { ResponseFormat: ChatResponseFormatJson } => nameof(options.ResponseFormat),
        { FrequencyPenalty: not (null or 0) } => nameof(options.FrequencyPenalty),
        { PresencePenalty: not (null or 0) } => nameof(options.PresencePenalty),
        { ConversationId: not null } => nameof(options.ConversationId),
        { Reasoning.Effort: { } effort } when settings.Prompt.Thinking != (effort != ReasoningEffort.None) =>
            $"{nameof(options.Reasoning)}. Load the model with the recipe key prompt.thinking instead",
        _ => null,
    };
}
