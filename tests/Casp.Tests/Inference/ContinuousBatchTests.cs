using Casp.Backend;
using Casp.Inference;
using Casp.Models;
using Casp.Objectives;
using Casp.Recipes;
using Casp.Sampling;
using Casp.Scoring;

namespace Casp.Tests.Inference;

public class ContinuousBatchTests
{
    private static readonly DrawRule Greedy = new(1, 1, TopK: 1);

    public static IEnumerable<object[]> Models =>
        from family in Families.Names
        from kernels in (string[])["portable", "tensors"]
        select new object[] { family, kernels };

    [Theory]
    [MemberData(nameof(Models))]
    public void Conversations_that_overlap_get_the_tokens_of_a_plain_pass(string family, string kernels)
    {
        using var random = new RandomModel(Families.Config(family), kernels);
        var chance = new RandomStream(5);
        List<Generation> ended;
        using (var batch = new ContinuousBatch(random.Model, new RolloutSettings { Batch = 3 }, int8: false))
        {
            Generation Ask(IEnumerable<int> before) =>
                new([.. before, .. random.Ids(1 + chance.Next(12))], 1 + chance.Next(9), Greedy, 0);

            // Most turns go on from a whole reply, and some from an edited one.
            Generation? Next(Generation last) => last.Ids.Count > 70 ? null
                : Ask(last.Ids.SkipLast(chance.Next(3) == 0 ? 1 + chance.Next(5) : 0));
            ended = Run(batch, [Ask([]), Ask(random.Ids(35)), Ask([]), new([3], 4, Greedy, 0)], Next);
        }

        Assert.True(ended.Count(each => each.Cached > 0) > 5, "Too few turns went on from the cache.");
        Assert.All(ended, generation =>
        {
            random.Model.Longest = generation.Longest;
            TokenScore[] tokens =
                new Scorer(random.Model).Score([Episode.Written(generation.Prompt, generation.Drawn)], 1)[0];
            Assert.All(tokens, token => Assert.Equal(token.Top[0].LogProb, token.LogProb, 1e-3));
        });
    }

    [Theory]
    [InlineData("gemma3")]
    [InlineData("qwen3_5")]
    [InlineData("lfm2")]
    public void A_next_turn_computes_only_what_is_new(string family)
    {
        using var random = new RandomModel(Families.Config(family), "portable");
        using var batch = new ContinuousBatch(random.Model, new RolloutSettings(), int8: false);
        var first = new Generation(random.Ids(40), 10, Greedy, 0);
        Run(batch, [first]);
        var second = new Generation([.. first.Ids, .. random.Ids(20)], 1, Greedy, 0);

        Assert.True(batch.TryAdd(second));
        Assert.Equal(49, second.Cached);
        Assert.Equal([second], batch.Step(each => each.IsAtLimit));
    }

    [Fact]
    public void Each_generation_draws_by_its_own_rule_and_seed_as_the_sampler_would()
    {
        using var random = new RandomModel();
        RolloutSettings[] rules = [new() { Temperature = 0 }, new() { TopK = 3 }, new() { Temperature = 2 }];
        int[] prompt = random.Ids(6);
        List<int[]> expected = [];
        foreach (RolloutSettings rule in rules)
        {
            new Sampler(random.Model, [], rule).Sample([new(prompt, [new(7, 20)])], (_, _, e) => expected.Add(e.Ids));
        }

        using var batch = new ContinuousBatch(random.Model, new RolloutSettings(), int8: false);
        Generation[] together = [.. rules.Select(rule => new Generation(prompt, 20, Sampler.RuleOf(rule), 7))];
        Run(batch, together);

        Assert.Equal(expected, together.Select(generation => generation.Drawn));
        Assert.Equal(3, expected.Distinct(SameTokens.Comparer).Count());
    }

    [Theory]
    [InlineData("mistral")]
    [InlineData("gemma4")]
    public void A_reply_that_repeats_itself_takes_fewer_passes_and_can_end_within_a_draft(string family)
    {
        using var random = new RandomModel(Families.Config(family), "avx512");
        int[] prompt = random.Ids(9), expected = [];
        new Sampler(random.Model, [], new RolloutSettings { Temperature = 0 }) { Speculates = false }
            .Sample([new(prompt, [new(0, 220)])], (_, _, episode) => expected = episode.Ids);
        using var batch = new ContinuousBatch(random.Model, new RolloutSettings(), int8: false);
        var first = new Generation(prompt, 220, Greedy, 0);
        batch.TryAdd(first);

        int passes = 1;
        while (batch.Step(each => each.Drawn.Length == 200).Length == 0)
        {
            passes++;
        }

        batch.Remove(first);
        var second = new Generation([.. first.Ids], 20, Greedy, 0);
        Run(batch, [second]);

        Assert.Equal(expected, first.Drawn.Concat(second.Drawn));
        Assert.Equal(first.Ids.Count - 1, second.Cached);
        Assert.InRange(passes, 1, 190);
    }

    [Theory]
    [InlineData(HeadShape.NoWindow, 0)]
    [InlineData(20, 0)]
    [InlineData(50, 100)]
    public void A_small_cache_never_gives_out_a_page_that_it_lacks_and_loses_none(int window, long stateBytes)
    {
        var chance = new RandomStream(3);
        var cache = new PrefixCache(new CacheNeeds([(window, 100)], stateBytes), batch: 4, context: 4096, budget: 2000);
        PagePool pool = cache.Pools[0];
        List<(Past Past, int[] Ids)> open = [];
        List<int[]> said = [[]];
        for (int turn = 0; turn < 3000; turn++)
        {
            int[] before = said[^(1 + chance.Next(Math.Min(4, said.Count)))];
            int[] ids = [.. before.Length > 200 ? [] : before, .. Enumerable.Repeat(turn, 2 + chance.Next(60))];
            if (cache.TryOpen(ids[..^1], ids.Length, isLong: false) is Past past)
            {
                Assert.Equal(ids.Take(past.Ids.Count), past.Ids);
                open.Add((past, ids));
            }

            Assert.NotEmpty(open);
            (Past next, int[] all) = open[chance.Next(open.Count)];
            foreach (int id in all.Skip(next.Ids.Count).Take(1 + chance.Next(80)))
            {
                pool.Take(next.Pages[0]);
                next.Ids.Add(id);
            }

            if (next.Ids.Count == all.Length)
            {
                cache.Close(next);
                open.RemoveAll(each => ReferenceEquals(each.Past, next));
                said.Add(all);
            }
        }

        open.ForEach(each => cache.Close(each.Past));
        Assert.NotNull(cache.TryOpen([-1], (int)cache.Room, isLong: false));
    }

    /// <summary>Runs generations to their limits. Each that ends may be followed by another.</summary>
    private static List<Generation> Run(
        ContinuousBatch batch, Generation[] first, Func<Generation, Generation?>? next = null)
    {
        var waiting = new Queue<Generation>(first);
        List<Generation> ended = [];
        for (int running = 0; running + waiting.Count > 0;)
        {
            for (; waiting.TryPeek(out Generation? generation) && batch.TryAdd(generation); running++)
            {
                waiting.Dequeue();
            }

            foreach (Generation generation in batch.Step(each => each.IsAtLimit))
            {
                batch.Remove(generation);
                ended.Add(generation);
                running--;
                if (next?.Invoke(generation) is Generation following)
                {
                    waiting.Enqueue(following);
                }
            }
        }

        return ended;
    }
}
