using Casp.Environments;

namespace Casp.Sampling;

/// <summary>What comes of a model's turn: ids to read before its next, or else the episode's transcript.</summary>
internal sealed record Answer(int[] Ids, IPartner? Next, Transcript? Transcript)
{
    public static Answer End(Transcript transcript) => new([], null, transcript);
}

/// <summary>
/// Answers the turn that a model writes at one point of an episode. It is immutable, so each branch of a distinct group
/// can give it another turn.
/// </summary>
internal interface IPartner
{
    /// <summary>The end of the episode, if the turn needs no answer. That must not depend on the time.</summary>
    Answer? EndAtOnce(int[] turn, bool isCutOff);

    /// <summary>If the episode goes on, the answer has fewer than <paramref name="room"/> ids.</summary>
    Task<Answer> AnswerAsync(int[] turn, bool isCutOff, int room, CancellationToken cancel);
}
