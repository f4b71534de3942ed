using Casp.Objectives;
using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;
using Casp.Sampling;
using Casp.Scoring;
using Casp.Training;
using static TorchSharp.torch;

namespace Casp.Tests.Training;

public sealed class RehearsalGradientTests : IDisposable
{
    private const double Weight = 1.5;

    /// <summary>A quarter right, all wrong, all right, and all wrong with nothing in the bank.</summary>
    private static readonly double[][] Rewards = [[1, 0, 0, 0], [0, 0, 0, 0], [1, 1, 1, 1], [0, 0, 0, 0]];

    private readonly RandomModel _random = new();
    private readonly RehearsalBank _bank = new(4, 16);
    private readonly Group[] _groups;

    public RehearsalGradientTests()
    {
        int[][] prompts = [.. ((int[])[5, 1, 9, 3]).Select(_random.Ids)];
        Episode[][] rollouts = _random.Sample(prompts, new RolloutSettings { Samples = 4, MaxTokens = 9 }, 1, 2, 3, 4);
        _groups =
        [
            .. prompts.Select((ids, i) => new Group(
                i,
                new Prompted(new Problem($"{i}", "", ""), ids, ""),
                [.. rollouts[i].Zip(Rewards[i], (episode, reward) => episode with { Verdict = new(reward == 1) })],
                Size: 4)),
        ];
        _bank.Add(new BankEntry(0, [_random.Ids(4), rollouts[0][0].Ids]));
        _bank.Add(new BankEntry(1, [_random.Ids(2), _random.Ids(7), _random.Ids(11)]));
        _bank.Add(new BankEntry(2, [_random.Ids(5)]));
    }

    [Theory]
    [InlineData("token-mean", 2048)]
    [InlineData("token-mean", 1)]
    [InlineData("sequence-mean", 20)]
    [InlineData("fixed-length", 20)]
    public void The_gradient_is_that_of_the_written_loss_in_a_plain_decoder(string aggregation, int microBatch)
    {
        Settings settings = With("update.aggregation", aggregation);
        Objective objective = Methods.Create(settings);
        Experience[] sampled =
        [
            .. _groups.SelectMany(group => group.Episodes.Zip(
                objective.AdvantagesOf(Rewards[group.Problem]),
                (rollout, advantage) => new Experience(rollout, advantage))),
        ];

        Dictionary<string, double[]> found =
            _random.Gradients([.. sampled, .. Draw(settings, 1).SelectMany(each => each)], objective, microBatch);

        // On policy, GRPO's gradient is that of −A · log π. Rehearsal adds −w (1 − μ) / m · log π.
        using var scope = NewDisposeScope();
        Experience[] terms =
        [
            .. sampled,
            .. _bank[0].Select(ids => Experiences.Of(_groups[0].Prompt.Ids, ids, Weight * 0.75 / 2)),
            .. _bank[1].Select(ids => Experiences.Of(_groups[1].Prompt.Ids, ids, Weight * 1.00 / 3)),
        ];
        double Divisor(Experience term) => aggregation switch
        {
            "token-mean" => terms.Sum(each => each.Episode.Ids.Length),
            "sequence-mean" => terms.Length * term.Episode.Ids.Length,
            _ => terms.Length * settings.Rollout.MaxTokens,
        };
        var plain = new PlainDecoder(_random.Model);
        Tensor loss = stack(terms.Select(term => plain.LogProbs(term).sum() * (-term.Advantage / Divisor(term)))).sum();
        Close.Tensors(plain.Gradients(loss), found, 1e-4);
    }

    [Theory]
    [InlineData("method", "casp")]
    [InlineData("method", "nsr")]
    [InlineData("method", "entropy-bonus")]
    [InlineData("method", "forking-tokens")]
    [InlineData("update.kl_coefficient", "0.5")]
    public void No_method_changes_how_a_banked_response_is_imitated(string key, string value)
    {
        Dictionary<string, double[]> Gradients(Settings settings) =>
            _random.Gradients([.. Draw(settings, 1).SelectMany(each => each)], Methods.Create(settings));

        Close.Tensors(Gradients(With("method", "grpo")), Gradients(With(key, value)), 1e-6);
    }

    [Fact]
    public void A_draw_takes_different_responses_and_in_time_all_of_them()
    {
        Settings settings = With("rehearsal.responses", "2");
        Experience[][] draws = [.. Enumerable.Range(1, 12).Select(step => Draw(settings, step)[1])];

        Assert.All(draws, draw => Assert.Equal([Weight / 2, Weight / 2], draw.Select(e => e.Auxiliary!.Scale)));
        Assert.All(draws, draw => Assert.Distinct(draw.Select(each => each.Episode.Ids), SameTokens.Comparer));
        Assert.Equal(3, draws.SelectMany(draw => draw).DistinctBy(e => e.Episode.Ids, SameTokens.Comparer).Count());
    }

    public void Dispose() => _random.Dispose();

    private static Settings With(string key, string value) =>
        Recipe.Default.With("method", "grpo").With("rehearsal.weight", Weight).With(key, value).Settings;

    private Experience[][] Draw(Settings settings, int step)
    {
        var rehearsal = new Rehearsal(_bank, settings);
        Objective objective = Methods.Create(settings, step);
        return [.. _groups.Select((group, place) => rehearsal.Draw(group, place, objective).ToArray())];
    }
}
