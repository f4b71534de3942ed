using Casp.Backend;
using Casp.Backend.Cpu;
using Casp.Models;
using Casp.Objectives;
using Casp.Recipes;
using Casp.Sampling;
using Casp.Scoring;

namespace Casp.Tests.Sampling;

/// <summary>Prefixes that prompts share, and guesses, must save work and change no response.</summary>
public class SharedWorkTests
{
    public static IEnumerable<object[]> Models =>
        from family in (string[])["smollm3", "gemma4", "qwen3_5-text", "lfm2"]
        from kernels in (string[])["avx512", "tensors"]
        from batch in (int[])[3, 64]
        select new object[] { family, kernels, batch };

    [Theory]
    [MemberData(nameof(Models))]
    public void Prompts_with_one_system_message_get_the_responses_that_they_get_alone(
        string family, string kernels, int batch)
    {
        using var random = new RandomModel(Families.Config(family), kernels);
        int[] system = random.Ids(100);
        int[][] prompts =
        [
            [.. system, .. random.Ids(9)], [.. system, .. random.Ids(40)], system[..65], system[..65], system[..40],
            [.. system[..70], .. random.Ids(3)], system[..1],
        ];
        SampleRequest[] requests =
            [.. prompts.Select((prompt, i) => new SampleRequest(prompt, [new((ulong)i, 4), new(99, 9 + i)]))];
        var sampler = new Sampler(random.Model, [], new RolloutSettings { Batch = batch }) { Speculates = false };

        (TokenScore[] Tokens, long Rows)[] alone = [.. requests.Select(each => Draw(random.Model, sampler, [each]))];
        (TokenScore[] tokens, long rows) = Draw(random.Model, sampler, requests);

        Same([.. alone.SelectMany(each => each.Tokens)], tokens);
        bool readsOn = family == "smollm3" && kernels != "tensors";
        Assert.True(rows < (batch > 3 || readsOn ? 0.65 : 1.1) * alone.Sum(each => each.Rows), $"{rows} rows");
    }

    [Fact]
    public void A_system_message_takes_its_pages_once()
    {
        SampleRequest[] requests =
        [
            .. Enumerable.Range(1, 20).Select(i => new SampleRequest([.. new int[330], i, i], [new(0, 32)])),
        ];
        var scheduler = new Scheduler(requests, 20, new([(HeadShape.NoWindow, 1)], 0), budget: 60);

        scheduler.Admit();

        Assert.Equal((20, 10 + 20), (scheduler.Running.Count, scheduler.Pools[0].Size - scheduler.Pools[0].Free));
    }

    [Fact]
    public void On_a_GPU_the_rows_of_a_group_stay_in_one_team_beside_groups_with_the_same_first_page()
    {
        // Five groups of seven rows, which share page 0, then their prompt's page, and then have one of their own.
        IReadOnlyList<Page>[] table =
            [.. Enumerable.Range(0, 35).Select(i => new Page[] { new(0, 32), new(1 + (i / 7), 9), new(9 + i, 1) })];

        PageReads reads = Assert.Single(PageReads.Of(table, HeadShape.NoWindow));

        int[][] groups =
            [.. reads.Numbers.Take(3 * 14).Chunk(14).Select(t => t.Select(r => r / 7).Distinct().ToArray())];
        Assert.Equal([[0, 1], [2, 3], [4]], groups);
    }

    [Theory]
    [InlineData("smollm3", "avx512", false)]
    [InlineData("gemma4", "avx512", true)]
    [InlineData("mistral", "portable", false)]
    public void Guesses_change_no_response(string family, string kernels, bool quantised)
    {
        using var random = new RandomModel(Families.Config(family), kernels);
        SampleRequest[] requests =
        [
            .. ((int[])[1, 30]).Select(length => new SampleRequest(
                random.Ids(length), [.. Enumerable.Range(0, 3).Select(i => new Draw((ulong)(length + i), 150 - i))])),
        ];
        var settings = new RolloutSettings { Temperature = 0.03 };
        (TokenScore[] Tokens, long Rows) Sample(bool speculates) => Draw(
            random.Model,
            new Sampler(random.Model, [7], settings) { Speculates = speculates, Int8 = quantised },
            requests);

        var (plain, guessed) = (Sample(false), Sample(true));

        Same(plain.Tokens, guessed.Tokens, 0.01);
        Assert.True(guessed.Rows > plain.Rows, "No guess was wrong.");
    }

    [Fact]
    public void Guesses_save_passes_and_leave_the_distribution_as_it_is()
    {
        using var random = new RandomModel(kernels: "avx512");
        random.FixLogits((1, 20 + Math.Log(0.8)), (2, 20 + Math.Log(0.2)));
        SampleRequest[] requests = [new([3], [.. Enumerable.Range(0, 4).Select(i => new Draw((ulong)i, 500))])];
        (TokenScore[] Tokens, int Calls) Sample(bool speculates)
        {
            int calls = 0;
            var sampler = new Sampler(random.Model, [], new RolloutSettings()) { Speculates = speculates };
            Threads.Observer = (_, _) => calls++;
            TokenScore[] tokens = Draw(random.Model, sampler, requests).Tokens;
            Threads.Observer = null;
            return (tokens, calls);
        }

        var (plain, guessed) = (Sample(false), Sample(true));

        Same(plain.Tokens, guessed.Tokens);
        Assert.InRange(guessed.Tokens.Count(token => token.Token == 1) / 2000.0, 0.77, 0.83);
        Assert.InRange(guessed.Calls, 1, 0.6 * plain.Calls);
    }

    [Fact]
    public void A_response_can_be_scored_as_soon_as_it_is_reported()
    {
        using var random = new RandomModel(kernels: "avx512");
        random.FixLogits((1, 22), (2, 20));
        SampleRequest[] requests = [new([3], [.. Enumerable.Range(0, 6).Select(i => new Draw((ulong)i, 20 + i))])];
        List<double> gaps = [];

        new Sampler(random.Model, [], new RolloutSettings()).Sample(requests, (_, _, episode) => gaps.AddRange(
            new Scorer(random.Model).Score([episode])[0].Zip(episode.Tokens, (a, b) => a.LogProb - b.LogProb)));

        Close.Each(new double[135], gaps, 1e-4);
    }

    [Fact]
    public void A_drafter_continues_what_it_has_read_and_learns_how_often_it_is_right()
    {
        var random = new RandomStream(1);
        (var repeating, var noisy) = (new Drafter(), new Drafter());
        int[] cycle = [.. Enumerable.Range(0, 400).Select(i => i % 13)];
        int[] noise = [.. Enumerable.Range(0, 4000).Select(_ => random.Next(10))];
        repeating.Read(cycle, 0, 0, isDrawn: true);
        noisy.Read(noise, 0, 0, isDrawn: true);

        Guess[] draft = repeating.Draft(cycle.AsSpan(..20), 0, 3);

        Assert.Equal([7, 8, 9], draft.Select(guess => guess.Token));
        Assert.InRange(draft[2].Chance, 0.95, draft[0].Chance);
        Assert.InRange(noisy.Draft(noise, 0, 1)[0].Chance, 0.03, 0.2);
        Assert.Empty(repeating.Draft([99], 0, 3));
    }

    [Theory]
    [InlineData(1, 0.9, true, 4)]
    [InlineData(1, 0.01, true, 0)]
    [InlineData(12, 0.3, true, 4)]
    [InlineData(12, 0.3, false, 0)]
    [InlineData(16, 0.3, true, 0)]
    public void Guesses_are_tried_if_likely_or_if_they_fill_a_register(int rows, double chance, bool pads, int tried)
    {
        Guess[] draft = [.. Enumerable.Range(1, 4).Select(i => new Guess(i, Math.Pow(chance, i)))];

        int[][] chosen = new Speculation(16, pads).Choose([.. Enumerable.Repeat(draft, rows)]);

        Assert.Equal(tried, chosen.Sum(each => each.Length));
    }

    private static (TokenScore[] Tokens, long Rows) Draw(Decoder model, Sampler sampler, SampleRequest[] requests)
    {
        long before = model.Engine.Computed;
        SortedDictionary<(int, int), Episode> episodes = [];
        sampler.Sample(requests, (request, draw, episode) => episodes.Add((request, draw), episode));
        return ([.. episodes.Values.SelectMany(episode => episode.Tokens)], model.Engine.Computed - before);
    }

    private static void Same(TokenScore[] expected, TokenScore[] actual, double tolerance = 1e-3)
    {
        Assert.Equal(expected.Select(token => token.Token), actual.Select(token => token.Token));
        Close.Each(expected.Select(token => token.LogProb), actual.Select(token => token.LogProb), tolerance);
    }
}
