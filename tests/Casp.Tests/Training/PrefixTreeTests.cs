using Casp.Backend;
using Casp.Models;
using Casp.Objectives;
using Casp.Recipes;
using Casp.Sampling;
using Casp.Scoring;
using Casp.Training;

namespace Casp.Tests.Training;

public class PrefixTreeTests
{
    private static readonly Objective Casp =
        Methods.Create(Recipe.Default.With("method", "casp").With("casp.alpha", 0.3).WithMethodDefaults().Settings);

    public static IEnumerable<object[]> Models =>
        from family in (string[])["mistral", "gemma4", "qwen3_5-text", "lfm2"]
        from kernels in Engines.Names
        select new object[] { family, kernels };

    [Theory]
    [InlineData(1)]
    [InlineData(5)]
    public void Each_row_sees_its_own_sequence_and_a_prefix_is_there_once(int shortest)
    {
        var random = new RandomStream(2);
        for (int trial = 0; trial < 300; trial++)
        {
            int[] Ids() => [.. Enumerable.Range(0, 1 + random.Next(14)).Select(_ => random.Next(4) / 3)];
            int[][] sequences =
                [.. Enumerable.Range(0, 1 + random.Next(12)).Select(_ => Ids()).Order(PrefixTree.Order)];
            var tree = new PrefixTree(shortest);
            int announced = 0;
            List<int[]> rows = [];
            foreach (int[] ids in sequences)
            {
                announced += tree.RowsFor(ids);
                rows.Add(tree.Add(ids, ends: trial % 2 == 0));
            }

            TokenBatch batch = tree.ToBatch();
            int[] previous = new Recurrence(batch.Segments).PreviousRows();
            foreach ((int[] ids, int[] own) in sequences.Zip(rows))
            {
                Assert.Equal(ids.Index(), own.Select(row => (batch.Positions[row], batch.Ids[row])));
                Assert.Equal([-1, .. own[..^1]], own.Select(row => previous[row]));
                Assert.True(trial % 2 == 1 || batch.Segments.Any(each => each.Start + each.Length - 1 == own[^1]));
            }

            int prefixes = sequences.SelectMany(ids => ids.Select((_, i) => ids[..(i + 1)]))
                .Distinct(SameTokens.Comparer).Count();
            Assert.Equal(announced, batch.Ids.Count);
            Assert.InRange(batch.Ids.Count, prefixes, prefixes + (2 * (shortest - 1) * sequences.Length));
        }
    }

    [Theory]
    [MemberData(nameof(Models))]
    public void The_tree_has_the_gradient_of_its_episodes_apart(string family, string kernels)
    {
        using var random = new RandomModel(Families.Config(family), kernels);
        Experience[] batch = Branching(random);
        Dictionary<string, double[]> apart = random.GradientsApart(batch, Casp);

        Tally tally = new Backpropagation(random.Model, new UpdateSettings(), 1).Run([.. batch], Casp);

        Close.Tensors(apart, RandomModel.TakeGradients(random.Model), 1e-3);
        Assert.InRange(tally.Computed, 1, tally.InEpisodes / 3);
        Close.Tensors(apart, random.Gradients(batch, Casp, budget: 150, recompute: true), 1e-3);
    }

    [Theory]
    [InlineData(7)]
    [InlineData(60)]
    public void A_row_that_two_blocks_of_the_head_share_gets_the_gradient_of_both(int rows)
    {
        using var random = new RandomModel(lora: new(4, 8));
        Experience[] batch = Branching(random);
        var head = new Head(random.Model, 1) { BlockRows = rows };

        new Backpropagation(random.Model, new UpdateSettings(), 1) { Head = head }.Run([.. batch], Casp);

        Close.Tensors(RandomModel.TakeGradients(random.Model), random.GradientsApart(batch, Casp), 1e-4);
    }

    /// <summary>
    /// Two prompts with one system message. Their responses part at random points, end within each other, and read
    /// some tokens that others write.
    /// </summary>
    private static Experience[] Branching(RandomModel model)
    {
        var random = new RandomStream(4);
        int[] system = model.Ids(45);
        List<Episode> episodes = [];
        foreach (int[] prompt in (int[][])[[.. system, .. model.Ids(3)], [.. system, .. model.Ids(6)]])
        {
            int[] latest = model.Ids(50);
            for (int i = 0; i < 5; i++)
            {
                latest = [.. latest[..(latest.Length - random.Next(12))], .. model.Ids(random.Next(9))];
                episodes.Add(Episode.Written(prompt, latest));
            }

            episodes.Add(Episode.Written(prompt, latest[..4]));
            episodes.Add(new(prompt, [new(latest[..5], true), new(latest[5..9], false), new(latest[9..], true)]));
        }

        double[][] old = [.. new Scorer(model.Model).Score(episodes).Select(Experience.LogProbs)];
        return [.. episodes.Select((each, i) => new Experience(each, random.NextNormal()) { Rescored = old[i] })];
    }
}
