using Casp.Backend;
using Casp.Models;
using Casp.Sampling;

namespace Casp.Scoring;

/// <summary>Episodes for one forward and backward pass. Each prompt and each distinct response is there once.</summary>
internal sealed class MicroBatch
{
    private (int[]? Ids, Segment? Segment) _prompt;

    public TokenBatch Tokens { get; } = new();

    /// <summary>The tokens that the pass predicts, for each distinct response.</summary>
    public List<int[]> Responses { get; } = [];

    /// <summary>For each of those, the indices of the episodes that have it.</summary>
    public List<int[]> Members { get; } = [];

    /// <summary>Packs episodes in order, up to a budget of rows. One that is longer gets a pass of its own.</summary>
    public static IEnumerable<MicroBatch> Pack(IEnumerable<(int Index, Episode Episode)> episodes, int budget)
    {
        var batch = new MicroBatch();
        foreach (var alike in episodes.GroupBy(each => each.Episode.Prompt)
            .SelectMany(group => group.GroupBy(each => each.Episode.Packed, SameTokens.Comparer)))
        {
            Episode episode = alike.First().Episode;
            int rows = episode.Length + (batch._prompt.Ids == episode.Prompt ? 0 : episode.Prompt.Length - 1);
            if (batch.Members.Count > 0 && batch.Tokens.Ids.Count + rows > budget)
            {
                yield return batch;
                batch = new MicroBatch();
            }

            batch.Add(episode, [.. alike.Select(each => each.Index)]);
        }

        if (batch.Members.Count > 0)
        {
            yield return batch;
        }
    }

    private void Add(Episode episode, int[] members)
    {
        if (_prompt.Ids != episode.Prompt)
        {
            _prompt = (episode.Prompt, Tokens.AddPrompt(episode.Prompt));
        }

        int[] ids = [.. episode.Turns.SelectMany(turn => turn.Ids)];
        bool[] predicted = [.. episode.Turns.SelectMany(turn => Enumerable.Repeat(turn.IsOwn, turn.Ids.Length))];
        Tokens.AddResponse(_prompt.Segment, episode.Prompt, ids, predicted);
        Responses.Add(episode.Ids);
        Members.Add(members);
    }
}
