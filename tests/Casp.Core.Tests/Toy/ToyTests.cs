using System.Xml.Linq;
using Casp.Objectives;
using Casp.Recipes;
using Casp.Toy;

namespace Casp.Core.Tests.Toy;

public sealed class ToyTests
{
    public static TheoryData<string> EveryMethod => [.. Methods.Names];

    [Fact]
    public void An_untrained_policy_has_the_measures_of_chance()
    {
        ToyResult result = Run("grpo", 1, "optimizer.learning_rate=0", "steps=1");
        Assert.Equal(6.0 / 64, result.Accuracy.Value, 1e-12);
        Assert.Equal(1.0 / 64, result.TopMode.Value, 1e-12);
        Assert.Equal(6 * (1 - Math.Pow(63.0 / 64, 1000)), result.Modes.Value, 1e-12);
    }

    [Theory]
    [MemberData(nameof(EveryMethod))]
    public void Every_method_learns_the_tree(string method) =>
        Assert.All(Run(method, 2, "rollout.distinct=false").Runs, run => Assert.InRange(run.Accuracy, 0.5, 1));

    [Fact]
    public void Distinct_groups_are_not_dropped_in_silence() => Assert.Contains(
        "rollout.distinct=false",
        Assert.Throws<InputException>(() => Run("distinct", 1)).Message,
        StringComparison.Ordinal);

    [Fact]
    public void A_large_entropy_bonus_keeps_every_mode_and_loses_accuracy()
    {
        ToyResult result = Run("entropy-bonus", 3, "entropy_bonus.coefficient=2");
        Assert.InRange(result.Modes.Value, 5.99, 6);
        Assert.InRange(result.Accuracy.Value, 0.1, 0.6);
    }

    [Fact]
    public void Casp_with_both_parts_off_is_grpo() => Assert.Equal(
        Run("grpo", 2, "steps=40").Runs, Run("casp", 2, "steps=40", "casp.alpha=0", "casp.top1_penalty=1").Runs);

    [Fact]
    public void A_seed_gives_the_same_run_alone_and_the_median_one_is_drawn()
    {
        ToyResult result = Run("casp", 5);
        Assert.Equal(result.Runs[3], Run("casp", 1, "seed=3").Runs[0]);
        Assert.Equal(2, result.Runs.Count(run => run.TopMode < result.Median.TopMode));
    }

    [Fact]
    public void Both_drawings_show_each_rewarded_path_with_its_probability()
    {
        ToyResult result = Run("grpo", 1, "steps=30");
        string[] lines = TreeText.Draw(result.Median).Split('\n');
        string picture = XElement.Parse(TreePicture.Draw([result])).Value;
        Assert.Single(lines.Select(line => line.Length).Distinct());
        Assert.All(Tree.Modes, mode =>
        {
            Assert.EndsWith($" {result.Median.Reach(mode):0.00%}", lines.Single(line => line.Contains(mode)));
            Assert.Contains($"{mode} {result.Median.Reach(mode):0.0%}", picture);
        });
    }

    [Theory]
    [InlineData(0, "steps=1", "number of seeds")]
    [InlineData(1, "lora.rank=4", "lora.rank")]
    [InlineData(1, "rollout.temperature=0", "rollout.temperature")]
    [InlineData(1, "rollout.samples=1", "rollout.samples")]
    [InlineData(1, "rollout.prompts=1000000", "rollout.prompts")]
    [InlineData(1, "optimizer.weight_decay=1e9", "optimizer.weight_decay")]
    public void Settings_that_cannot_work_are_refused(int seeds, string assignment, string named) =>
        Assert.Contains(named, Assert.Throws<InputException>(() => Run("casp", seeds, assignment)).Message);

    private static ToyResult Run(string method, int seeds, params string[] assignments) => ToyExperiment.Run(
        assignments.Aggregate(Recipe.Default, (recipe, each) => recipe.Assign(each)), [method], seeds, default)[0];
}
