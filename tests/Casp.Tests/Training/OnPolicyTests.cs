using Casp.Distributed;
using Casp.Models;
using Casp.Objectives;
using Casp.Planning;
using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;
using Casp.Sampling;
using Casp.Training;
using Casp.Verifiers;

namespace Casp.Tests.Training;

/// <summary>The sampler's rounding is no change of policy, and a KL term is 0 where a run starts.</summary>
public sealed class OnPolicyTests : IDisposable
{
    private readonly TinyTask _task = new();

    [SkippableTheory]
    [InlineData(false)]
    [InlineData(true)]
    public void In_bf16_no_method_clips_a_token_before_the_weights_change(bool pretrained)
    {
        // With no room at all, any ratio but exactly 1 is clipped under one sign of the advantage.
        Recipe recipe = _task.Recipe.With("dtype", "bf16").With("prompt.style", "plain").With("rollout.prompts", 1)
            .With("rollout.samples", 4).With("rollout.max_tokens", 2).With("optimizer.learning_rate", 0)
            .With("update.clip_low", 0).With("update.clip_high", 0).With("cpu_kernels", pretrained);
        var source = ModelFolder.Open(pretrained ? SmolLm.Path : _task.Model);
        using var policy = new Policy(source, recipe.Settings, new LoraShape(1, 1));
        policy.Load(training: true, seed: 0, longest: 16, _ => { });
        Prompted[] prompts = policy.Prompt([new Problem("p", "1 2", "")], _ => { });
        using var optimizer = new AdamW(policy.Model, recipe.Settings.Optimizer);

        // On some CPUs the sampler and the trainer round alike. A slightly other temperature makes a gap on all.
        var learner = new Learner(new Backpropagation(policy.Model, recipe.Settings.Update, 1.02), optimizer);
        var verifier = new OneInFour();
        double largestGap = 0;
        foreach (string method in pretrained ? ["casp", "gspo", "kl-cov"] : Methods.Names)
        {
            Recipe own = recipe.With("method", method).With("pass_at_k.k", 2);
            Settings settings = RunPlan.Resolve(Activity.Reinforcement, own, source, _ => { }).Settings;
            var sampler = new BatchSampler(new(policy, prompts, verifier, settings), settings, Ranks.Alone);
            var metrics = new StepMetrics(policy, prompts, verifier, settings, Ranks.Alone);
            var record = new StepRecord(1);
            var movement = new PolicyMovement(new(null, Ranks.Alone), new(policy.Model, 1, 64), settings);

            new ReinforcementStep(sampler, OwnObjective.None, null, movement, metrics, settings)
                .Run(new DataOrder(1, 0), learner, record, CancellationToken.None);

            Assert.Equal((method, 0, true), (method, record["clip_share"], record["trained_tokens"] > 0));
            largestGap = Math.Max(largestGap, record["logprob_gap"]!.Value);
        }

        Assert.True(largestGap > 1e-4, $"The sampler and the trainer differ by only {largestGap}.");
    }

    [Fact]
    public void The_reference_of_an_adapter_is_that_adapter()
    {
        new Trainer(_task.Recipe.With("lora.rank", 4).With("optimizer.learning_rate", 0.03)).Imitate(_task.Path("sft"));

        IReadOnlyList<StepRecord> steps = new Trainer(
            _task.Recipe.With("model", _task.Path("sft")).With("update.kl_coefficient", 0.1)).Train(_task.Path("run"));

        Assert.Equal(0, steps[0]["kl"]!.Value, 1e-9);
        Assert.True(steps[^1]["kl"] > 1e-6);
    }

    public void Dispose() => _task.Dispose();

    private sealed class OneInFour : IVerifier
    {
        private int _calls;

        public Verdict Verify(Problem problem, string response) => new(Interlocked.Increment(ref _calls) % 4 == 0);
    }
}
