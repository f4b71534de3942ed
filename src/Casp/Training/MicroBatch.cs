using Casp.Backend;
using Casp.Models;

namespace Casp.Training;

/// <summary>Responses for one forward and backward pass, with each prompt computed once.</summary>
internal sealed class MicroBatch
{
    private Segment? _prompt;

    public TokenBatch Tokens { get; } = new();

    public List<Experience> Members { get; } = [];

    public int[][] Responses => [.. Members.Select(member => member.Response)];

    /// <summary>Packs responses in order, up to a budget of rows. One that is longer gets a pass of its own.</summary>
    public static IEnumerable<MicroBatch> Pack(IEnumerable<Experience> experiences, int budget)
    {
        var batch = new MicroBatch();
        foreach (Experience experience in experiences)
        {
            int rows = experience.Response.Length + (batch.Shares(experience) ? 0 : experience.Prompt.Length - 1);
            if (batch.Members.Count > 0 && batch.Tokens.Ids.Count + rows > budget)
            {
                yield return batch;
                batch = new MicroBatch();
            }

            batch.Add(experience);
        }

        if (batch.Members.Count > 0)
        {
            yield return batch;
        }
    }

    private bool Shares(Experience experience) => Members.Count > 0 && Members[^1].Prompt == experience.Prompt;

    private void Add(Experience experience)
    {
        _prompt = Shares(experience) ? _prompt : Tokens.AddPrompt(experience.Prompt);
        Tokens.AddResponse(_prompt, experience.Prompt, experience.Response);
        Members.Add(experience);
    }
}
