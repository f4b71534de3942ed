using Casp.Models;
using Casp.Objectives;
using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;
using Casp.Sampling;
using Casp.Scoring;
using Casp.Training;
using Casp.Verifiers;
using static TorchSharp.torch;

namespace Casp.Tests.Training;

public sealed class DistinctTrainingTests : IDisposable
{
    private readonly TinyTask _task = new();

    [Theory]
    [InlineData(0.75, 0)]
    [InlineData(0.5, 0.3)]
    public void The_gradient_is_that_of_the_written_loss_in_a_plain_decoder(double power, double kl)
    {
        using var random = new RandomModel("""{"vocab_size": 6}""");
        using var reference = new RandomModel("""{"vocab_size": 6}""", seed: 2);
        int[] prompt = random.Ids(4);
        List<Episode> rollouts = [];
        new Sampler(random.Model, [0], new RolloutSettings()) { Distinct = true }.Sample(
            [new SampleRequest(prompt, [.. Enumerable.Repeat(new Draw(5, 2), 6)])], (_, _, each) => rollouts.Add(each));
        double[] w = [.. rollouts.Select(each => each.Weight!.Value / rollouts.Sum(all => all.Weight!.Value))];
        double[] r = [1, 0, 0, 1, 0, 0];
        var group = new ResponseGroup(new Problem("1", "", ""), rollouts.Select((each, i) =>
            new SampledResponse(each.Tokens, new Verdict(r[i] == 1)) { Weight = 6 * w[i] }));
        Objective objective = Methods.Create(Recipe.Default.With("method", "distinct").With("distinct.power", power)
            .With("update.kl_coefficient", kl).With("update.kl_estimator", "k2").Settings);
        IReadOnlyList<double> advantages = objective.Estimate(group);
        Experience[] batch =
            [.. rollouts.Select((each, i) => new Experience(each, advantages[i]) { Origin = (group, i) })];

        new Backpropagation(random.Model, new UpdateSettings(), 1, reference.Model).Run(batch, objective);

        using var scope = NewDisposeScope();
        (PlainDecoder plain, PlainDecoder frozen) = (new(random.Model), new(reference.Model));
        double mu = w.Zip(r, (weight, reward) => weight * reward).Sum();
        Tensor Loss(Experience each, int i)
        {
            double advantage = 6 * w[i] * (r[i] - mu) / (Math.Pow(mu, power) * Math.Pow(1 - mu, 1 - power));
            Tensor logProbs = plain.LogProbs(each);
            Tensor divergence = (logProbs - frozen.LogProbs(each).detach()).square().sum() / 2;
            return (logProbs.sum() * -advantage) + (divergence * (6 * w[i] * kl));
        }

        Tensor loss = stack(batch.Select(Loss)).sum() / batch.Sum(each => each.Episode.Ids.Length);
        Assert.True(w.Max() > 1.2 * w.Min());
        Close.Tensors(plain.Gradients(loss), RandomModel.TakeGradients(random.Model), 1e-4);
    }

    [Theory]
    [InlineData("distinct")]
    [InlineData("distinct-casp")]
    public void It_learns_and_its_groups_stay_distinct(string method)
    {
        List<string> log = [];
        Recipe recipe = _task.Recipe.With("method", method).With("steps", 40).With("optimizer.learning_rate", 5e-3)
            .With("distinct.power", 0.6).With("rollout.max_tokens", 2);

        IReadOnlyList<StepRecord> steps = new Trainer(recipe) { Log = log.Add }.Train(_task.Path("run"));

        Assert.All(steps, step => Assert.Equal(8, step.Values["distinct_responses"]));
        Assert.InRange(steps.Take(3).Average(step => step.Values["accuracy"]), 0, 0.35);
        Assert.InRange(steps.TakeLast(3).Average(step => step.Values["accuracy"]), 0.7, 1);
        Assert.DoesNotContain(log, line => line.Contains("no effect", StringComparison.Ordinal));
    }

    [Fact]
    public void A_users_objective_sees_the_weights_and_the_metrics_estimate_the_pass_rate()
    {
        // With one token, a group holds every response, so its weights are the exact probabilities.
        var seen = new Watcher();
        Recipe recipe = _task.Recipe.With("rollout.distinct", true).With("rollout.samples", 32).With("steps", 1)
            .With("rollout.max_tokens", 1);

        StepRecord step = new Trainer(recipe) { GroupAdvantage = seen }.Train(_task.Path("run"))[0];

        SampledResponse[] all = [.. seen.Groups.SelectMany(group => group.Responses)];
        Assert.All(seen.Groups, group => Assert.InRange(group.Responses.Count, 6, 31));
        Close.Each(all.Select(each => 32 * Math.Exp(each.Tokens[0].LogProb)), all.Select(each => each.Weight), 1e-4);
        double passRate = all.Where(each => each.Verdict.Correct).Sum(each => Math.Exp(each.Tokens[0].LogProb)) / 6;
        Assert.Equal(passRate, step.Values["accuracy"], 1e-5);
        Assert.Equal(passRate, step.Values["reward"], 1e-5);
    }

    [Fact]
    public void A_stop_string_ends_a_response_of_a_distinct_group()
    {
        var seen = new Watcher();
        Recipe recipe = _task.Recipe.With("rollout.distinct", true).With("rollout.stop", ",").With("steps", 1)
            .With("rollout.samples", 30);

        new Trainer(recipe) { GroupAdvantage = seen }.Train(_task.Path("run"));

        using var policy = new Policy(ModelFolder.Open(_task.Model), recipe.Settings, null);
        int comma = policy.Format.Tokenizer.Encode(",")[0];
        SampledResponse[] stopped =
            [.. seen.Groups.SelectMany(group => group.Responses).Where(each => each.Tokens.Any(t => t.Token == comma))];
        Assert.NotEmpty(stopped);
        Assert.All(stopped, each => Assert.True(each.Finished && each.Tokens.SkipLast(1).All(t => t.Token != comma)));
    }

    [Fact]
    public void Validation_measures_pass_at_k_on_independent_samples()
    {
        Recipe recipe = _task.Recipe.With("steps", 1).With("validation.data", _task.Data);
        double Initial(string method) => new Trainer(recipe.With("method", method)).Train(_task.Path(method))[0]
            .Values["initial_validation_pass_at_1"];

        Assert.Equal(Initial("grpo"), Initial("distinct"));
    }

    [Theory]
    [InlineData("nsr")]
    [InlineData("pass-at-k")]
    [InlineData("entropy-bonus")]
    public void A_method_that_cannot_use_weights_says_so(string method) => Assert.Contains(
        $"{method} cannot use weights",
        Command.Refuse(
            "train", _task.RecipeFile, "--method", method, "--set", "rollout.distinct=true",
            "--out", _task.Path("run")),
        StringComparison.Ordinal);

    [Fact]
    public void So_does_an_advantage_that_sees_only_rewards()
    {
        var trainer = new Trainer(_task.Recipe.With("method", "distinct")) { Advantage = new Plain() };

        string message = Assert.Throws<InputException>(() => trainer.Train(_task.Path("run"))).Message;

        Assert.Contains("Plain sees only rewards. Implement IGroupAdvantage", message, StringComparison.Ordinal);
    }

    public void Dispose() => _task.Dispose();

    private sealed class Plain : IAdvantage
    {
        public IReadOnlyList<double> Estimate(IReadOnlyList<double> rewards) => rewards;
    }

    private sealed class Watcher : IGroupAdvantage
    {
        public List<ResponseGroup> Groups { get; } = [];

        public IReadOnlyList<double> Estimate(ResponseGroup group)
        {
            Groups.Add(group);
            return group.Rewards;
        }
    }
}
