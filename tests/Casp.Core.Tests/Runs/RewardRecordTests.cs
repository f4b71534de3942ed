using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;
using Casp.Verifiers;

namespace Casp.Core.Tests.Runs;

public sealed class RewardRecordTests
{
    private static readonly Problem Sum = new("a", "2 + 2?", "4") { Benchmark = "sums" };

    [Fact]
    public void Every_swap_of_a_verifier_changes_the_record()
    {
        using BuiltInVerifiers own = new(), exact = new(Recipe.Default.With("verifier", "exact"));
        static WeightedReward Part(IVerifier verifier) => new(new RewardPart("p", verifier));
        static WeightedReward Function(Func<RewardRequest, double?> function) => new(RewardPart.Of("p", function));
        IVerifier[] verifiers =
        [
            own, exact, Part(own), Part(exact), Part(new ExactVerifier()), Part(Part(own)), Part(Part(exact)),
            Function(_ => 1), Function(_ => 0), Function(each => each.Text == "a" ? 1 : 0),
            Function(each => each.Text == "b" ? 1 : 0), Function(each => each.Step), Function(each => each.MaxSteps),
        ];
        Provenance[] records = [.. verifiers.Select(verifier => Record(verifier, Sum))];

        Assert.All(records, one => Assert.Single(records, other => one.Differences(other, Role.Verdicts).Length == 0));
        Assert.All(records, one => Assert.Empty(one.Differences(records[0], Role.Samples)));
    }

    [Fact]
    public void A_function_is_known_wherever_it_stands_in_the_program()
    {
        int limit = Sum.Answer.Length;

        Assert.Equal(
            CodeDigest.Of((RewardRequest each) => each.Text.Count(letter => letter == 'a') > limit ? 0.5 : 0),
            CodeDigest.Of((RewardRequest other) => other.Text.Count(letter => letter == 'a') > limit ? 0.5 : 0));
    }

    [Fact]
    public void A_problems_verifier_counts_unless_the_recipe_names_one()
    {
        using BuiltInVerifiers own = new(), exact = new(Recipe.Default.With("verifier", "exact"));
        var swapped = new Problem("a", "2 + 2?", "4") { Benchmark = "sums", Verifier = "exact" };

        Assert.Equal(
            "the verifier of benchmark 'sums' has changed",
            Assert.Single(Record(own, swapped).Differences(Record(own, Sum), Role.Verdicts)).Description);
        Assert.NotEmpty(Record(own, Sum, swapped).Differences(Record(own, swapped, Sum), Role.Resuming));
        Assert.Empty(Record(exact, swapped).Differences(Record(exact, Sum), Role.Any));
    }

    private static Provenance Record(IVerifier verifier, params Problem[] problems) =>
        new Provenance("eval", []).WithVerifiers(verifier, new Settings(), problems);
}
