using Casp.Models;
using Casp.Recipes;
using Casp.Sampling;
using Casp.Scoring;

namespace Casp.Tests.Sampling;

/// <summary>Groups drawn without replacement, mostly from a model whose 40 responses can all be listed.</summary>
public class DistinctTests
{
    private const int Stop = 0;
    private const int Length = 3;
    private const string FourTokens = """{"vocab_size": 4}""";

    private static readonly int[] Prompt = [1, 3, 2];

    [SkippableTheory]
    [InlineData("portable", 1, 1, 0)]
    [InlineData("avx512", 0.25, 1, 0)]
    [InlineData("portable", 0.7, 0.85, 0)]
    [InlineData("tensors", 0.5, 0.9, 3)]
    public void Frequencies_and_weights_agree_with_the_exact_ones(
        string kernels, double temperature, double topP, int topK)
    {
        SlowTests.Mark();
        const int Groups = 3000;
        using var random = new RandomModel(FourTokens, kernels);
        var settings = new RolloutSettings { Temperature = temperature, TopP = topP, TopK = topK, Batch = 600 };
        Dictionary<string, double> exact = Exact(random.Model, settings);

        Episode[][] groups = Draw(random.Model, settings, [.. Enumerable.Repeat(Prompt, Groups)], 3, Length).Groups;

        Assert.Equal(1, exact.Values.Sum(), 1e-5);
        Assert.All(groups, group => Assert.Equal(3, group.DistinctBy(Name).Count()));
        Assert.Subset(exact.Keys.ToHashSet(), groups.SelectMany(group => group).Select(Name).ToHashSet());
        foreach ((string name, double probability) in exact)
        {
            AssertFrequency(probability, groups.Count(group => Name(group[0]) == name), Groups);
            AssertFrequency(Inclusion(name, exact, 3), groups.Count(group => group.Any(r => Name(r) == name)), Groups);
        }

        // Any set of responses may be the right ones. One is likely, and one holds the rarer half of the responses.
        string[] byChance = [.. exact.Keys.OrderBy(name => exact[name])];
        foreach (string[] right in (string[][])[byChance[^2..], byChance[..(byChance.Length / 2)], byChance])
        {
            double[] estimates =
                [.. groups.Select(group => group.Where(r => right.Contains(Name(r))).Sum(r => r.Weight!.Value))];
            double mean = estimates.Average();
            double error = Math.Sqrt(estimates.Average(each => (each - mean) * (each - mean)) / Groups);
            Assert.Equal(right.Sum(name => exact[name]), mean, (4 * error) + 1e-4);
            Assert.InRange(error, 0, 0.02);
        }
    }

    [Theory]
    [InlineData("portable", 0, 64)]
    [InlineData("portable", 2, 5)]
    [InlineData("tensors", 2, 64)]
    public void A_group_that_holds_every_response_is_smaller_and_weights_them_by_probability(
        string kernels, int topK, int batch)
    {
        using var random = new RandomModel(FourTokens, kernels);
        var settings = new RolloutSettings { TopK = topK, Batch = batch };
        Dictionary<string, double> exact = Exact(random.Model, settings);

        Episode[] group = Draw(random.Model, settings, [Prompt], 50, Length).Groups[0];

        Assert.Equal(exact.Keys.Order(), group.Select(Name).Order());
        Close.Each(group.Select(each => exact[Name(each)]), group.Select(each => each.Weight!.Value), 1e-5);
        Assert.Equal([group[^1]], group.Where(each => each.IsLastPossible));
        Assert.All(group, each => Assert.Equal(each.Ids[^1] == Stop, each.Finished));
    }

    [Theory]
    [InlineData("portable")]
    [InlineData("tensors")]
    public void A_model_that_is_all_but_certain_still_gives_different_responses(string kernels)
    {
        using var random = new RandomModel(FourTokens, kernels);
        random.FixLogits((2, 30));

        Episode[] group = Draw(random.Model, new RolloutSettings(), [Prompt], 8, Length).Groups[0];

        Assert.Equal(8, group.DistinctBy(Name).Count());
        Assert.Equal([2, 2, 2], group[0].Ids);
        Assert.All(group[1..], each => Assert.InRange(each.Weight!.Value / Math.Exp(-30), 0.99, 20));
        Assert.All(group[1..], each => Assert.Single(each.Ids, id => id != 2));
    }

    [Fact]
    public void Long_responses_whose_probability_underflows_have_equal_weights()
    {
        using var random = new RandomModel();
        random.FixLogits((Stop, -50));

        Episode[] group = Draw(random.Model, new RolloutSettings(), [Prompt], 4, 220).Groups[0];

        Assert.Equal(0, Math.Exp(group[0].Tokens.Sum(token => token.LogProb)));
        Assert.All(group, each => Assert.Equal(group[0].Weight, each.Weight));
        Assert.InRange(group[0].Weight!.Value, 0.02, 5);
    }

    [SkippableTheory]
    [InlineData("gemma3-text", "portable")]
    [InlineData("gemma3-text", "tensors")]
    [InlineData("qwen3_5-text", "portable")]
    [InlineData("lfm2", "tensors")]
    public void Neither_the_batch_nor_preemption_nor_the_groups_size_changes_a_response(string family, string kernels)
    {
        SlowTests.Mark();
        using var random = new RandomModel(Families.Config(family), kernels);
        int[][] prompts = [.. ((int[])[1, 40, 7]).Select(random.Ids)];

        // So cold that responses part late, and prefixes keep losing their places to newer ones.
        var settings = new RolloutSettings { Temperature = 0.02, TopK = 3 };
        CacheNeeds needs = random.Model.CacheNeeds();
        long scarce = (13 * needs.Pools.Sum(pool => pool.PageBytes)) + (6 * needs.StateBytes);
        static string[] Names(Episode[][] groups, int most = 4) =>
            [.. groups.SelectMany(group => group.Take(most)).Select(Name)];

        Episode[][] ample = Draw(random.Model, settings, prompts, 4, 70).Groups;
        (Episode[][] squeezed, int preemptions) = Draw(random.Model, settings, prompts, 4, 70, scarce);

        Assert.Contains(ample, group => group[0].Ids.Take(4).SequenceEqual(group[1].Ids.Take(4)));
        Assert.Equal(Names(ample), Names(squeezed));
        Assert.True(preemptions > 0 || needs.StateBytes > 0, "Nothing was preempted.");
        Assert.Equal(Names(ample), Names(Draw(random.Model, settings with { Batch = 3 }, prompts, 4, 70).Groups));
        Assert.Equal(Names(ample, 2), Names(Draw(random.Model, settings, prompts, 2, 70).Groups));

        // Each response has seen its own past, whichever rows and pages it inherited.
        Experience[] batch = [.. ample.SelectMany(group => group.Select(r => new Experience(r, 1)))];
        Close.Each(
            new Scorer(random.Model, settings.Temperature).Score(batch).SelectMany(each => each).Select(t => t.Entropy),
            ample.SelectMany(group => group).SelectMany(each => each.Tokens).Select(token => token.Entropy),
            0.02);
    }

    [Fact]
    public void In_eight_bits_a_groups_weights_are_the_probabilities_of_the_model_that_drew_it()
    {
        using var random = new RandomModel("""{"vocab_size": 4, "intermediate_size": 64}""");
        var sampler = new Sampler(random.Model, [Stop], new RolloutSettings()) { Distinct = true, Int8 = true };
        List<Episode> group = [];

        sampler.Sample([Request(Prompt, 0, 40, Length)], (_, _, rollout) => group.Add(rollout));

        Dictionary<string, double> exact = Exact(random.Model, new RolloutSettings());
        Assert.Equal(1, group.Sum(each => each.Weight!.Value), 1e-5);
        Assert.InRange(group.Max(each => Math.Abs(each.Weight!.Value / exact[Name(each)] - 1)), 1e-4, 0.3);
    }

    [Fact]
    public void Logits_that_are_not_finite_are_an_error()
    {
        using var random = new RandomModel();
        random.FixLogits((9, double.NaN));

        Assert.Throws<ArithmeticException>(() => Draw(random.Model, new RolloutSettings(), [Prompt], 3, Length));
    }

    private static string Name(Episode rollout) => string.Join(' ', rollout.Ids);

    private static SampleRequest Request(int[] prompt, int place, int size, int tokens) =>
        new(prompt, [.. Enumerable.Range(0, size).Select(i => new Draw(RandomStream.Seed("test", place, i), tokens))]);

    private static (Episode[][] Groups, int Preemptions) Draw(
        Decoder model, RolloutSettings settings, int[][] prompts, int size, int tokens, long cache = 1L << 30)
    {
        var sampler = new Sampler(model, [Stop], settings) { Distinct = true, CacheBytes = cache };
        List<Episode>[] groups = [.. prompts.Select(_ => new List<Episode>())];
        sampler.Sample([.. prompts.Select((prompt, i) => Request(prompt, i, size, tokens))], (group, place, rollout) =>
        {
            Assert.Equal(groups[group].Count, place);
            groups[group].Add(rollout);
        });
        return ([.. groups.Select(group => group.ToArray())], sampler.Preemptions);
    }

    /// <summary>Every possible response with its probability, from the trainer's pass and a sort.</summary>
    private static Dictionary<string, double> Exact(Decoder model, RolloutSettings settings)
    {
        Dictionary<string, double> all = [];
        void Visit(int[] start, double chance)
        {
            if (start is [.., Stop] || start.Length == Length)
            {
                all[string.Join(' ', start)] = chance;
                return;
            }

            var next = new Scorer(model, settings.Temperature).Score([Experiences.Of(Prompt, [.. start, 0])], 4)[0][^1];
            var kept = next.Top.Take(settings.TopK > 0 ? settings.TopK : 4)
                .Select(candidate => (candidate.Token, Chance: Math.Exp(candidate.LogProb))).ToArray();
            double wanted = settings.TopP * kept.Sum(each => each.Chance);
            var nucleus = kept.Where((_, i) => settings.TopP == 1 || kept[..i].Sum(e => e.Chance) < wanted).ToArray();
            foreach ((int token, double its) in nucleus)
            {
                Visit([.. start, token], chance * its / nucleus.Sum(each => each.Chance));
            }
        }

        Visit([], 1);
        return all;
    }

    /// <summary>The chance of being among so many draws without replacement: now, or after another is drawn.</summary>
    private static double Inclusion(string name, Dictionary<string, double> left, int draws)
    {
        double total = left.Values.Sum();
        double later = draws == 1 ? 0 : left.Where(other => other.Key != name).Sum(other =>
            other.Value * Inclusion(name, left.Where(each => each.Key != other.Key).ToDictionary(), draws - 1));
        return (left[name] + later) / total;
    }

    private static void AssertFrequency(double chance, int count, int trials) =>
        Assert.Equal(chance * trials, count, (4 * Math.Sqrt(trials * chance * Math.Max(0, 1 - chance))) + 2);
}
