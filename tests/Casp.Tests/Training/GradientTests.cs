using System.Text.Json;
using Casp.Backend;
using Casp.Objectives;
using Casp.Recipes;
using Casp.Sampling;
using Casp.Scoring;
using Casp.Training;
using static TorchSharp.torch;

namespace Casp.Tests.Training;

public class GradientTests
{
    public static IEnumerable<object[]> Objectives =>
        Methods.Names.Select(name => (name, "casp.alpha=0.3"))
            .Append(("casp", "update.aggregation=sequence-mean"))
            .Append(("forking-tokens", "update.aggregation=sequence-mean"))
            .Append(("casp", "update.kl_coefficient=0.1"))
            .Select(pair => new object[] { pair.Item1, pair.Item2 });

    public static TheoryData<string> Kernels => [.. Engines.Names];

    [Theory]
    [MemberData(nameof(Objectives))]
    public void The_gradient_does_not_depend_on_the_micro_batches(string method, string setting)
    {
        using var random = new RandomModel(lora: setting.Contains("kl_", StringComparison.Ordinal) ? new(2, 2) : null);
        Objective objective = Create(method, setting, "kl_cov.fraction=0.2");
        Experience[] sampled = Batch(random, objective);
        Experience[] batch =
        [
            .. sampled,
            new(Episode.Written(sampled[0].Episode.Prompt, random.Ids(7))) { Auxiliary = objective.Imitating(0.4) },
            new(sampled[7].Episode) { Auxiliary = objective.Imitating(0.9) },
        ];

        Dictionary<string, double[]> whole = random.Gradients(batch, objective);

        foreach (int budget in (int[])[1, 20, 45])
        {
            Close.Tensors(whole, random.Gradients(batch, objective, budget), 1e-5);
        }
    }

    [Theory]
    [InlineData("grpo")]
    [InlineData("casp")]
    [InlineData("dr-grpo")]
    [InlineData("gspo")]
    public void Duplicating_every_response_changes_nothing(string method)
    {
        using var random = new RandomModel();
        Objective objective = Create(method);
        Experience[] batch = Batch(random, objective);

        Close.Tensors(random.Gradients(batch, objective), random.Gradients([.. batch, .. batch], objective, 30), 1e-5);
    }

    [Theory]
    [InlineData("casp")]
    [InlineData("entropy-bonus")]
    public void Equal_responses_share_a_pass_and_keep_their_own_advantages(string method)
    {
        using var random = new RandomModel();
        Objective objective = Create(method, "casp.alpha=0.3");
        Experience[] batch = Batch(random, objective);
        Experience[] twins =
        [
            .. batch,
            .. batch.Select(e =>
                Experiences.Of([.. e.Episode.Prompt], e.Episode.Ids, 0.5 - e.Advantage, e.OldLogProbs)),
        ];

        int Computed(Experience[] all) => MicroBatch
            .Pack(all.Select(each => each.Episode).Index(), 2048, random.Model.Engine.Kernels)
            .Sum(each => each.Tokens.Ids.Count);
        Assert.Equal(Computed(batch), Computed(twins));
        Close.Tensors(random.GradientsApart(twins, objective), random.Gradients(twins, objective), 1e-5);
    }

    [Fact]
    public void Responses_that_skip_the_backward_pass_still_count_in_the_average()
    {
        using var random = new RandomModel();
        Objective skipping = Create("grpo");
        Experience[] batch = Batch(random, skipping);
        Objective thorough = Create("entropy-bonus", "entropy_bonus.coefficient=0");

        Close.Tensors(random.Gradients(batch, thorough), random.Gradients(batch, skipping), 1e-5);
        Assert.Equal(80, new Backpropagation(random.Model, new UpdateSettings(), 1).Run(batch, skipping).Tokens);
    }

    [Theory]
    [MemberData(nameof(Kernels))]
    public void Blocks_of_any_size_give_the_same_gradient(string kernels)
    {
        using var random = new RandomModel(kernels: kernels);
        Objective objective = Create("casp", "casp.alpha=0.3");
        Experience[] batch = Batch(random, objective);
        Dictionary<string, double[]> whole = random.Gradients(batch, objective);

        foreach (int rows in (int[])[1, 5, 27])
        {
            var head = new Head(random.Model, 1) { BlockRows = rows };
            new Backpropagation(random.Model, new UpdateSettings(), 1) { Head = head }.Run(batch, objective);
            Close.Tensors(whole, RandomModel.TakeGradients(random.Model), 1e-5);
        }
    }

    [Fact]
    public void A_stop_token_is_trained_and_one_in_the_prompt_is_attended_to()
    {
        const int Eos = 0;
        using var random = new RandomModel();
        var experience = Experiences.Of([4, Eos, 6], [1, 2, Eos]);
        var scorer = new Scorer(random.Model);

        Tally tally = new Backpropagation(random.Model, new UpdateSettings(), 1).Run([experience], Methods.Supervised);

        TokenScore[] scores = scorer.Score([experience])[0];
        Assert.Equal(3, tally.Tokens);
        Assert.Equal(-scores.Average(token => token.LogProb), tally.Loss, 1e-6);
        Assert.NotEqual(scores[0].LogProb, scorer.Score([Experiences.Of([4, 6], [1])])[0][0].LogProb, 1e-3);
        using var scope = NewDisposeScope();
        Close.Tensors(
            new PlainDecoder(random.Model).Gradients([experience]), RandomModel.TakeGradients(random.Model), 1e-4);
    }

    /// <summary>With an identity for an output matrix, the hidden states are the logits.</summary>
    [Theory]
    [MemberData(nameof(Kernels))]
    public void The_head_gives_the_reference_logit_gradients(string kernels)
    {
        JsonElement reference = JsonElement.Parse(File.ReadAllText(Repository.Reference("objectives.json")));
        T Get<T>(JsonElement owner, string key) => owner.GetProperty(key).Deserialize<T>()!;
        using var scope = NewDisposeScope();
        Tensor Logits(string key) =>
            Get<double[][][]>(reference, key).SelectMany(rows => rows).SelectMany(row => row).ToColumn(CPU).view(-1, 9);
        using var random = new RandomModel("""{"vocab_size": 9, "hidden_size": 9, "head_dim": 2}""", kernels);
        random.Model.Output.Weight.Fill((_, target) => target.copy_(eye(9)));
        var head = new Head(random.Model, Get<double>(reference, "temperature")) { BlockRows = 10 };
        int[][] tokens = Get<int[][]>(reference, "tokens");
        var apart = Predictions.Apart(tokens);
        TokenScore[][] old = head.Score(Logits("old_logits"), apart, 0);
        JsonElement[] cases =
        [
            .. reference.GetProperty("cases").EnumerateArray().Where(each => Get<string>(each, "name") switch
            {
                "grpo" or "entropy-bonus" => each.GetProperty("settings").GetPropertyCount() == 0
                    || each.GetProperty("settings").TryGetProperty("entropy_coefficient", out _),
                string name => name.StartsWith("casp", StringComparison.Ordinal),
            }),
        ];
        Assert.Equal(9, cases.Length);
        foreach (JsonElement each in cases)
        {
            string name = Get<string>(each, "name");
            Objective objective = Create(name, name == "entropy-bonus"
                ? []
                : [.. each.GetProperty("settings").EnumerateObject().Select(s => $"casp.{s.Name}={s.Value}")]);
            double[] advantages =
                [.. Get<double[]>(reference, "rewards").Chunk(4).SelectMany(objective.AdvantagesOf)];
            var size = new BatchSize(tokens.Length, tokens.Sum(ids => ids.Length));

            Tensor gradient = head.Learn(Logits("logits"), apart, objective.Rule.Candidates, (i, scores) =>
                objective.Apply(new ScoredResponse(advantages[i], scores, [.. old[i].Select(t => t.LogProb)]), size));

            IEnumerable<double> expected =
                Get<double[][][]>(each, "logit_gradient").SelectMany(r => r).SelectMany(r => r);
            Close.Each(expected, gradient.ToDoubles(), 1e-6);
        }
    }

    private static Objective Create(string method, params string[] settings) => Methods.Create(settings
        .Aggregate(Recipe.Default.With("method", method), (recipe, setting) => recipe.Assign(setting))
        .WithMethodDefaults().Settings);

    /// <summary>
    /// Two mixed groups and one that is all right, a little off policy so that clips and penalties act.
    /// </summary>
    private static Experience[] Batch(RandomModel random, Objective objective)
    {
        Experience[] responses = random.Groups([6, 1, 11], [1, 3, 9, 27]);
        double[][] rewards = [[1, 0, 0, 1], [0, 0, 1, 0], [1, 1, 1, 1]];
        double[] advantages = [.. rewards.SelectMany(objective.AdvantagesOf)];
        TokenScore[][] scores = new Scorer(random.Model).Score(responses);
        var noise = new RandomStream(9);
        return
        [
            .. responses.Select((each, i) => Experiences.Of(
                each.Episode.Prompt, each.Episode.Ids, advantages[i],
                    [.. scores[i].Select(t => t.LogProb + (0.2 * noise.NextNormal()))])),
        ];
    }
}
