using Casp.Objectives;
using Casp.Recipes;
using Casp.Runs;
using Casp.Training;
using Casp.Verifiers;

namespace Casp.Tests.Training;

public sealed class UnusualRewardTests : IDisposable
{
    private readonly TinyTask _task = new();

    [Theory]
    [InlineData("maxrl", 0, 3)]
    [InlineData("grpo", 1, 1)]
    public void A_length_reward_makes_a_wrong_group_useful_only_to_a_method_that_sees_it(
        string method, double useful, double rounds)
    {
        var reward = new WeightedReward(
            RewardPart.Of("right", _ => 0), RewardPart.Of("length", request => request.TokenIds!.Sum()));
        Recipe recipe = _task.Recipe.With("method", method).With("steps", 1).With("rollout.dynamic_sampling", true)
            .With("rollout.max_rounds", 3);

        StepRecord step = new Trainer(recipe) { Verifier = reward }.Train(_task.Path("run"))[0];

        Assert.Equal((useful, rounds), (step["useful_groups"], step["sampling_rounds"]));
    }

    [Fact]
    public void An_unscored_response_has_no_loss_and_does_not_count_as_wrong()
    {
        var reward = new WeightedReward(RewardPart.Of("right", request => request.Finished ? 1 : null));
        var rule = new Watcher();
        Recipe recipe = _task.Recipe.With("steps", 1).With("update.kl_coefficient", 0.1);

        StepRecord step = new Trainer(recipe) { Verifier = reward, TokenRule = rule }.Train(_task.Path("run"))[0];

        Assert.InRange(step["unscored_share"]!.Value, 0.05, 0.95);
        Assert.Equal(1, step["accuracy"]);
        Assert.NotEmpty(rule.Seen);
        Assert.All(rule.Seen, response => Assert.False(response.Verdict.Unscored));
    }

    public void Dispose() => _task.Dispose();

    private sealed class Watcher : ITokenRule
    {
        public List<SampledResponse> Seen { get; } = [];

        public IReadOnlyList<TokenUpdate> Apply(ScoredResponse response)
        {
            Seen.Add(response.Group!.Responses[response.Index]);
            return [.. response.Tokens.Select((_, i) => response.Surrogate(i, response.Advantage))];
        }
    }
}
