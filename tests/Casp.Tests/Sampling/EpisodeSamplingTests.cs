using Casp.Environments;
using Casp.Objectives;
using Casp.Recipes;
using Casp.Sampling;
using Casp.Scoring;
using static TorchSharp.torch;

namespace Casp.Tests.Sampling;

/// <summary>Episodes of three turns, whose answers are ids that depend on the turn before them.</summary>
public sealed class EpisodeSamplingTests
{
    private const long Ample = 1L << 30;

    private static readonly int[] Stops = [1, 2, 3, 4, 5, 6, 7, 8];

    [Theory]
    [InlineData("mistral", """{"sliding_window": 20}""", "portable", false)]
    [InlineData("mistral", """{"sliding_window": 40}""", "tensors", true)]
    [InlineData("gemma4", "{}", "avx512", true)]
    [InlineData("qwen3_5-text", "{}", "portable", false)]
    [InlineData("qwen3_5-text", "{}", "tensors", false)]
    [InlineData("lfm2", "{}", "portable", true)]
    public void The_sampler_and_the_trainer_agree_on_every_turn_in_any_cache(
        string family, string changes, string kernels, bool distinct)
    {
        using var random = new RandomModel(Families.Config(family, changes), kernels);
        int[][] prompts = [random.Ids(1), random.Ids(37)];
        int[] stops = [.. Enumerable.Range(0, random.Model.Config.Vocabulary / 4)];

        (Episode[] kept, int preempted) = Sample(random, prompts, stops, distinct, batch: 64, Ample);
        (Episode[] squeezed, _) = Sample(random, prompts, stops, distinct, batch: 3, cache: 1);

        Assert.Equal(0, preempted);
        Assert.Equal(kept.Select(episode => episode.Packed), squeezed.Select(episode => episode.Packed));
        Assert.Contains(kept, episode => episode.Turns.Length == 5 && episode.Length > 64);
        foreach (Episode[] episodes in (Episode[][])[kept, squeezed])
        {
            Close.Each(
                new Scorer(random.Model).Score(episodes).SelectMany(tokens => tokens, (_, token) => token.LogProb),
                episodes.SelectMany(episode => episode.Tokens, (_, token) => token.LogProb),
                1e-3);
        }
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void An_episode_that_loses_its_pages_goes_on_as_it_would_have(bool distinct)
    {
        using var random = new RandomModel();
        int[][] prompts = [random.Ids(5), random.Ids(9)];
        long page = random.Model.CacheNeeds(false).Pools[0].PageBytes;

        (Episode[] kept, _) = Sample(random, prompts, Stops, distinct, batch: 64, Ample);
        (Episode[] squeezed, int preempted) = Sample(random, prompts, Stops, distinct, batch: 64, cache: 12 * page);

        Assert.True(preempted > 0);
        Assert.Equal(kept.Select(episode => episode.Packed), squeezed.Select(episode => episode.Packed));
    }

    [Fact]
    public void Episodes_that_share_their_rows_part_where_their_answers_differ()
    {
        using var random = new RandomModel();
        int[] prompt = random.Ids(6);
        Episode[] Greedy(params int[] salts)
        {
            var episodes = new Episode[salts.Length];
            var request = new SampleRequest(prompt, [.. salts.Select(salt => new Draw(0, 120, new Echo(2, salt)))]);
            new Sampler(random.Model, [.. Enumerable.Range(0, 40)], new RolloutSettings { Temperature = 0 })
                .Sample([request], (_, draw, episode) => episodes[draw] = episode);
            return episodes;
        }

        int[] salts = [0, 1, 0, 2, 1];
        Episode[] together = Greedy(salts);
        Episode[] alone = [.. salts.Select(salt => Greedy(salt)[0])];

        Assert.Equal(3, together.DistinctBy(episode => episode.Packed, SameTokens.Comparer).Count());
        Assert.Equal(alone.Select(episode => episode.Packed), together.Select(episode => episode.Packed));
        Close.Each(alone.Select(e => e.Tokens[^1].LogProb), together.Select(e => e.Tokens[^1].LogProb), 1e-5);
    }

    [Fact]
    public void A_distinct_group_lists_every_episode_once_with_its_probability()
    {
        using var random = new RandomModel();
        List<Episode> all = [];
        var request = new SampleRequest(random.Ids(4), [.. Enumerable.Repeat(new Draw(1, 200, new Echo(2, 0)), 12)]);

        new Sampler(random.Model, [.. Enumerable.Range(0, 40)], new RolloutSettings { TopK = 2, Distinct = true })
            .Sample([request], (_, _, episode) => all.Add(episode));

        Assert.Equal((8, 8), (all.Count, all.DistinctBy(episode => episode.Packed, SameTokens.Comparer).Count()));
        Assert.Equal(1, all.Sum(episode => episode.Weight!.Value), 1e-5);
        Assert.True(all[^1].IsLastPossible);
    }

    [Theory]
    [InlineData("portable")]
    [InlineData("tensors")]
    public void The_gradient_of_three_turns_is_that_of_a_plain_computation_on_the_drawn_tokens(string kernels)
    {
        using var random = new RandomModel(kernels: kernels);
        using var scope = NewDisposeScope();
        (Episode[] episodes, _) = Sample(random, [random.Ids(5), random.Ids(9)], Stops, false, batch: 64, Ample);

        // The same words after another answer are another episode.
        Turn[] turns = Array.Find(episodes, episode => episode.Turns.Length == 5)!.Turns;
        Episode twin = new(episodes[0].Prompt, turns);
        Episode other = new(twin.Prompt, [turns[0], turns[1] with { Ids = [9, 9] }, .. turns[2..]]);
        Experience[] batch = [.. episodes.Concat([twin, other]).Select((each, i) => new Experience(each, i % 3 - 0.8))];
        TokenScore[][] scores = new Scorer(random.Model).Score(batch);
        Experience[] onPolicy = [.. batch.Zip(scores, (each, s) => each with { Rescored = Experience.LogProbs(s) })];
        var plain = new PlainDecoder(random.Model);
        Tensor loss = cat([.. batch.Select(each => plain.LogProbs(each) * -each.Advantage)]).mean();

        Recipe recipe = Recipe.Default.Assign("method=grpo").Assign("update.aggregation=token-mean");
        Objective objective = Methods.Create(recipe.Settings);
        Close.Tensors(plain.Gradients(loss), random.Gradients(onPolicy, objective, budget: 150), 1e-4);
    }

    [Fact]
    public void An_episode_comes_back_from_its_packed_ids()
    {
        var random = new RandomStream(3);
        for (int trial = 0; trial < 100; trial++)
        {
            Turn Next(int place) => new(random.Permutation(1 + random.Next(3)), IsOwn: place % 2 == 0);
            var episode = new Episode([0, 7], [.. Enumerable.Range(0, 1 + (2 * random.Next(3))).Select(Next)]);

            Episode back = Episode.Unpacked([1], [~0, ~7, .. episode.Packed]);

            Assert.Equal(episode.Prompt, back.Prompt);
            Assert.Equal(episode.Turns.Select(turn => turn.Ids), back.Turns.Select(turn => turn.Ids));
            Assert.Equal(episode.Ids, Episode.Unpacked([1], episode.Packed).Ids);
        }
    }

    private static (Episode[] Episodes, int Preemptions) Sample(
        RandomModel random, int[][] prompts, int[] stops, bool distinct, int batch, long cache)
    {
        const int Size = 5;
        var episodes = new Episode[prompts.Length * Size];
        SampleRequest Request(int[] prompt, int place) =>
            new(prompt, [.. Enumerable.Range(place * Size, Size).Select(i => new Draw((ulong)i, 110, new Echo(2, 0)))]);

        var sampler = new Sampler(random.Model, stops, new RolloutSettings { Batch = batch, Distinct = distinct })
        {
            CacheBytes = cache,
        };
        sampler.Sample([.. prompts.Select(Request)], (place, draw, done) => episodes[(place * Size) + draw] = done);
        return (episodes, sampler.Preemptions);
    }

    /// <summary>Answers so many turns with up to 50 ids, after a time that varies.</summary>
    private sealed record Echo(int Left, int Salt) : IPartner
    {
        public Answer? EndAtOnce(int[] turn, bool isCutOff) =>
            isCutOff || Left == 0 ? End(isCutOff ? Ending.Tokens : Ending.Replied) : null;

        public async Task<Answer> AnswerAsync(int[] turn, bool isCutOff, int room, CancellationToken cancel)
        {
            await Task.Delay(Random.Shared.Next(2), cancel).ConfigureAwait(false);
            var random = new RandomStream(RandomStream.Seed("echo", turn.Sum(), Salt, Left));
            int[] ids = [.. Enumerable.Range(0, 1 + random.Next(50)).Select(_ => random.Next(30))];
            return ids.Length < room ? new Answer(ids, this with { Left = Left - 1 }, null) : End(Ending.Tokens);
        }

        private static Answer End(Ending ending) => Answer.End(new Transcript([], ending, 0));
    }
}
