using Casp.Problems;

namespace Casp.Recipes;

/// <summary>A problem's prompt and its worked solution as one conversation, and which turns of it are taught.</summary>
/// <param name="Turns">The prompt's, and then the solution's. A prefill is a turn of its own.</param>
/// <param name="Taught">Places in <paramref name="Turns"/>, in order. Empty if there is nothing to teach.</param>
/// <param name="PassedOver">How many more turns <see cref="TaughtTurns.All"/> would teach.</param>
internal sealed record Dialogue(Message[] Turns, int[] Taught, int PassedOver)
{
    public static Dialogue Of(Problem problem, TaughtTurns which)
    {
        string? text = problem.Solution ?? (problem.Answer.Length > 0 ? problem.Answer : null);
        IReadOnlyList<Message> reply = problem.Reply?.Turns ?? (text is null ? [] : [new Message("assistant", text)]);
        Message[] turns = [.. problem.Messages, .. reply];
        int prompt = problem.Messages.Count;
        int prefill = Message.Prefill(problem.Messages) is null ? -1 : prompt - 1;

        // A greeting that comes before any question has no prompt to follow.
        int question = Array.FindIndex(turns, turn => turn.Role is not ("system" or "developer" or "assistant"));
        bool IsTeachable(int place) => turns[place] is { Role: "assistant", IsUntaught: false }
            && place != prefill && (place >= prompt || place > question);

        int[] teachable = [.. Enumerable.Range(0, turns.Length).Where(IsTeachable)];
        int first = 0;
        if (which == TaughtTurns.Last)
        {
            bool isWhole = problem.Reply?.EndsConversation == true;
            first = isWhole ? Array.FindLastIndex(turns, turn => turn.Role == "user") : prompt;
        }

        int[] taught = [.. teachable.Where(place => place >= first)];
        return new Dialogue(turns, taught, teachable.Length - taught.Length);
    }
}
