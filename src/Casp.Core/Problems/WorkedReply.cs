namespace Casp.Problems;

/// <summary>A worked solution that a file gives as chat turns, with their calls, results and thoughts.</summary>
/// <param name="Turns">The turns that follow the prompt.</param>
/// <param name="EndsConversation">
/// Whether they are the end of a whole conversation, and not a completion that is kept apart from its prompt. The calls
/// that lead up to them are then part of the same reply.
/// </param>
internal sealed record WorkedReply(IReadOnlyList<Message> Turns, bool EndsConversation);
