using Casp.Models;
using Casp.Objectives;
using Casp.Sampling;
using Casp.Scoring;

namespace Casp.Benchmarks.Steps;

/// <summary>
/// The prompts of one step, the length of each response, and the rewards. All follow from fixed seeds.
/// </summary>
internal sealed record Workload(SampleRequest[] Requests, int Vocabulary)
{
    public const int StandardPrompts = 8;
    private const int Samples = 8;

    public int Tokens => Requests.Sum(request => request.Draws.Sum(draw => draw.MaxTokens));

    /// <summary>Prompts within a tenth of their length, and responses spread evenly over theirs.</summary>
    public static Workload Create(
        int vocabulary, int prompts, int promptTokens = 100, int shortest = 16, int longest = 256)
    {
        var random = new RandomStream(RandomStream.Seed("workload"));
        int count = prompts * Samples;
        IEnumerable<Draw> draws = random.Permutation(count).Select((rank, index) => new Draw(
            RandomStream.Seed("draw", index), shortest + (int)Math.Round((longest - shortest) * rank / (count - 1.0))));
        int[] Prompt() => Ids(random, vocabulary, (promptTokens * 9 / 10) + random.Next((promptTokens / 5) + 1));
        return new Workload([.. draws.Chunk(Samples).Select(group => new SampleRequest(Prompt(), group))], vocabulary);
    }

    /// <summary>A few short responses, which load and compile what a contender runs.</summary>
    public static Workload WarmUp(int vocabulary) => Create(vocabulary, 1, promptTokens: 12, shortest: 2, longest: 9);

    /// <summary>Random responses of the right lengths, for timing an update without sampling first.</summary>
    public Episode[][] InventResponses()
    {
        TokenScore Score(int id) => new(id, -Math.Log(Vocabulary), 0, 1, []);
        Episode Invent(int[] prompt, Draw draw) => Episode.Sampled(
            prompt, [.. Ids(new RandomStream(draw.Seed), Vocabulary, draw.MaxTokens).Select(Score)], finished: false);
        return [.. Requests.Select(request => request.Draws.Select(draw => Invent(request.Prompt, draw)).ToArray())];
    }

    /// <summary>Unless all groups are <paramref name="mixed"/>, every second one is all right or all wrong.</summary>
    public static Experience[][] Reward(Episode[][] responses, bool mixed) =>
    [
        .. responses.Select((group, index) =>
        {
            int right = mixed || index % 2 == 0 ? 1 + ((index + 3) % (Samples - 1)) : index % 4 == 1 ? Samples : 0;
            double[] rewards = [.. group.Select((_, member) => member < right ? 1.0 : 0.0)];
            return group.Zip(GrpoAdvantage.Of(rewards), (r, value) => new Experience(r, value)).ToArray();
        }),
    ];

    /// <summary>
    /// The matrix products that an update cannot avoid: forward and backward through the responses that have an
    /// advantage, and through their prompts once.
    /// </summary>
    public static double UsefulFlops(ModelConfig config, Experience[][] groups)
    {
        double layer =
            config.Width * ((2.0 * config.Heads.QueryWidth) + (2 * config.Heads.KeyWidth) + (3 * config.Inner));
        double Rows(double count, double before) =>
            config.Layers * count * (layer + (2 * config.Heads.QueryWidth * (before + ((count + 1) / 2))));
        double Response(Experience e) => Rows(e.Episode.Ids.Length, e.Episode.Prompt.Length - 1)
            + ((double)e.Episode.Ids.Length * config.Width * config.Vocabulary);
        return 6 * groups.Where(group => group.Any(experience => experience.Advantage != 0))
            .Sum(group => Rows(group[0].Episode.Prompt.Length - 1, 0) + group.Sum(Response));
    }

    private static int[] Ids(RandomStream random, int vocabulary, int count) =>
        [.. Enumerable.Range(0, count).Select(_ => random.Next(vocabulary))];
}
