using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;

namespace Casp.Core.Tests.Runs;

public class DataOrderTests
{
    [Fact]
    public void Sources_keep_to_their_weights_and_each_goes_through_all_its_problems()
    {
        var random = new RandomStream(3);
        for (int trial = 0; trial < 30; trial++)
        {
            double[] weights = [.. Enumerable.Range(0, 2 + random.Next(4)).Select(_ => 0.1 + random.NextDouble())];
            (DataOrder order, Problem[] problems) = Mixed(Recipe.Default.With("seed", trial), weights);
            Problem[] taken = [.. order.Take(300).Select(next => problems[next.Index])];
            foreach ((int source, double weight) in weights.Index())
            {
                bool IsOwn(Problem problem) => problem.Source!.Name == $"s{source}";
                Assert.All(Enumerable.Range(1, 300), length =>
                    Assert.InRange(taken[..length].Count(IsOwn) - (length * weight / weights.Sum()), -1.5, 1));
                Assert.All(
                    taken.Where(IsOwn).Chunk(problems.Count(IsOwn)),
                    epoch => Assert.Equal(epoch.Length, epoch.Distinct().Count()));
            }
        }
    }

    [Fact]
    public void A_problem_that_keeps_being_solved_is_drawn_less_often_until_it_is_missed()
    {
        (DataOrder order, _) = Mixed(Recipe.Default.With("select.solved_weight", 0.5), [1]);
        int Draws(bool solved) => Enumerable.Range(0, 2000).Count(_ =>
        {
            int problem = order.Take(1)[0].Index;
            order.Observe(problem, solved && problem == 0);
            return problem == 0;
        });

        // Of five problems, one has a chance of 0.05 in place of 1.
        Assert.InRange(Draws(solved: true), 12, 45);
        Assert.InRange(Draws(solved: false), 370, 401);
    }

    [Fact]
    public void A_stored_order_goes_on_as_it_would_have()
    {
        using var folder = new TempFolder();
        Recipe recipe = Recipe.Default.With("select.solved_weight", 0.3);
        (DataOrder first, DataOrder second) = (Mixed(recipe, [1, 2]).Order, Mixed(recipe, [1, 2]).Order);
        Array.ForEach(first.Take(40), next => first.Observe(next.Index, next.Index % 2 == 0));

        first.Save(folder.Root, first.Now);
        second.Restore(folder.Root, 40);

        Assert.Equal(first.Take(50), second.Take(50));
        Assert.True(second.Skipped > 0);
    }

    private static (DataOrder Order, Problem[] Problems) Mixed(Recipe recipe, double[] weights)
    {
        Problem[] problems =
        [
            .. from source in Enumerable.Range(0, weights.Length)
               from i in Enumerable.Range(0, 5 + (3 * source))
               select new Problem($"{i}", "", "") { Source = new($"s{source}", null, null, null) },
        ];
        recipe = weights.Index().Aggregate(recipe, (all, each) => all.With($"sources.s{each.Index}.weight", each.Item));
        return (new DataOrder(problems, recipe.Settings), problems);
    }
}
