using Casp.Backend;
using Casp.Models;

namespace Casp.Scoring;

/// <summary>
/// Responses for one forward and backward pass. Each prompt and each distinct response is there once.
/// </summary>
internal sealed class MicroBatch
{
    private Segment? _prompt;

    public TokenBatch Tokens { get; } = new();

    /// <summary>For each distinct response, the experiences that have it.</summary>
    public List<Experience[]> Members { get; } = [];

    public int[][] Responses => [.. Members.Select(alike => alike[0].Response)];

    /// <summary>Packs responses in order, up to a budget of rows. One that is longer gets a pass of its own.</summary>
    public static IEnumerable<MicroBatch> Pack(IEnumerable<Experience> experiences, int budget)
    {
        var batch = new MicroBatch();
        foreach (Experience[] alike in experiences.GroupBy(each => each.Prompt)
            .SelectMany(group => group.GroupBy(each => each.Response, (_, all) => all.ToArray(), SameTokens.Comparer)))
        {
            Experience experience = alike[0];
            int rows = experience.Rows + (batch.Shares(experience) ? 0 : experience.Prompt.Length - 1);
            if (batch.Members.Count > 0 && batch.Tokens.Ids.Count + rows > budget)
            {
                yield return batch;
                batch = new MicroBatch();
            }

            batch.Add(alike);
        }

        if (batch.Members.Count > 0)
        {
            yield return batch;
        }
    }

    private bool Shares(Experience experience) => Members.Count > 0 && Members[^1][0].Prompt == experience.Prompt;

    private void Add(Experience[] alike)
    {
        Experience experience = alike[0];
        _prompt = Shares(experience) ? _prompt : Tokens.AddPrompt(experience.Prompt);
        Tokens.AddResponse(
            _prompt, experience.Prompt, experience.Turns?.Ids ?? experience.Response, experience.Turns?.Trained);
        Members.Add(alike);
    }
}
