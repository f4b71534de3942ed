using Casp.Agents;
using Casp.Problems.Calls;

namespace Casp.Sampling;

/// <summary>Stands between the sampler's ids and the text of an <see cref="EpisodeRunner"/>.</summary>
/// <param name="policy">Its format is used by one thread at a time.</param>
/// <param name="runner">Answers the turn.</param>
/// <param name="state">The episode before the turn.</param>
/// <param name="prompt">Has what the template has written of the turn.</param>
internal sealed class EpisodePartner(Policy policy, EpisodeRunner runner, EpisodeState state, Prompted prompt)
    : IPartner
{
    public Answer? EndAtOnce(int[] turn, bool isCutOff) =>
        runner.EndAtOnce(state, Read(turn, isCutOff), isCutOff)?.Transcript is { } whole ? Answer.End(whole) : null;

    public async Task<Answer> AnswerAsync(int[] turn, bool isCutOff, int room, CancellationToken cancel)
    {
        TurnRead read = Read(turn, isCutOff);
        EpisodeState next = await runner.AnswerAsync(state, read, isCutOff, cancel).ConfigureAwait(false);
        if (next.Transcript is null)
        {
            (int[] ids, string opening) = FollowUp(turn[^1], next.Rounds[^1]);
            if (ids.Length < room)
            {
                Prompted later = prompt with { Opening = opening, IsPrefilled = false };
                return new Answer(ids, new EpisodePartner(policy, runner, next, later), null);
            }

            next = await runner.CutOffAsync(next, cancel).ConfigureAwait(false);
        }

        return Answer.End(next.Transcript!);
    }

    /// <summary>No call of a turn that was cut off is run.</summary>
    private TurnRead Read(int[] turn, bool isCutOff)
    {
        lock (policy.Format)
        {
            int[] ids = policy.Format.TurnEnds.Contains(turn[^1]) ? turn[..^1] : turn;
            TurnRead? read = isCutOff || state.Tools.Count == 0
                ? null
                : new TurnReader(state.Tools).Read(policy.Text(prompt, ids, marked: true));
            return read is { Calls.Count: > 0 }
                ? read with { Text = policy.Stops.WithoutSpecial(read.Text, ids).TrimEnd() }
                : new TurnRead(policy.Text(prompt, ids), []);
        }
    }

    private (int[] Ids, string Opening) FollowUp(int last, Round round)
    {
        lock (policy.Format)
        {
            (int[] ids, string opening) = policy.Format.RenderFollowUp(last, round.Said, round.Answers, state.Tools);
            return (policy.Checked(ids, state.Problem.Label), opening);
        }
    }
}
