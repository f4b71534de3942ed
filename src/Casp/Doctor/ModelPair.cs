using Casp.Backend;
using Casp.Models;
using Casp.Objectives;
using Casp.Recipes;
using Casp.Sampling;
using Casp.Scoring;
using Casp.Training;
using static TorchSharp.torch;

namespace Casp.Doctor;

/// <summary>
/// One model twice: on the engine that is checked, and on the reference. Both run the code that training runs. Call the
/// methods in their order here, because each uses what the one before it left.
/// </summary>
internal sealed class ModelPair(ModelConfig config, LoraShape? lora, Engine engine, Engine reference) : IDisposable
{
    private const double Temperature = 0.8;

    /// <summary>The relative error of rounding to bf16 is at most this.</summary>
    private const double Bf16Rounding = 1.0 / 256;

    private readonly Decoder _checked = new(config, engine, lora);
    private readonly Decoder _reference = new(config, reference, lora);
    private readonly RandomStream _random = new(RandomStream.Seed("doctor"));
    private Experience[] _sampled = [];

    private bool IsBf16 => engine.Precision == Precision.Bf16;

    private (Parameter Checked, Parameter Reference)[] Trained => [.. _checked.Trainable.Zip(_reference.Trainable)];

    /// <summary>Gives both the same weights, which bf16 holds exactly.</summary>
    public void Randomize()
    {
        ModelLoader.Randomize(_reference, training: true, seed: 0, deviation: 0.08);
        _checked.Allocate(training: true);
        foreach ((Parameter copy, Parameter source) in _checked.Parameters.Zip(_reference.Parameters))
        {
            using var scope = NewDisposeScope();
            if (source.Neutral is not null || source.IsAdapter)
            {
                // A norm's weight of 1 or an adapter of 0 would hide a kernel that ignores it.
                source.Value.AddInPlace(Enumerable.Range(0, (int)source.Length)
                    .Select(_ => 0.3 * (_random.NextDouble() - 0.5)).ToColumn(reference.Device).view(source.Shape));
            }

            Tensor scaled = source.Value.Times(TinyModels.Scale(config.Family, source));
            source.Value.copy_(scaled.to_type(ScalarType.BFloat16));
            copy.Fill((part, target) => target.copy_(source.Value.narrow(0, part.Start, part.Rows)));
        }
    }

    /// <summary>
    /// The largest difference, in nats, between the sampler's log-probabilities and entropies and those that the
    /// reference's trainer gives the same tokens. One response crosses a page of the cache, and one has to wait.
    /// </summary>
    public StageCheck CompareSampling()
    {
        SampleRequest[] requests = [Request(27, [10, 7]), Request(3, [10, 4])];
        Episode[][] episodes = Sample(_checked, requests, batch: 3);
        _sampled = [.. episodes.SelectMany(group => group.Select((e, i) => new Experience(e, i == 0 ? 1 : -0.5)))];
        Episode[] all = [.. episodes.SelectMany(group => group)];
        IEnumerable<double> differences = all.SelectMany(episode => episode.Tokens).Zip(
            new Scorer(_reference, Temperature).Score(all).SelectMany(tokens => tokens),
            (own, right) => Math.Max(Math.Abs(own.LogProb - right.LogProb), Math.Abs(own.Entropy - right.Entropy)));
        return StageCheck.Of("sampling", differences, IsBf16 ? 0.15 : 1e-3);
    }

    /// <summary>The share of tokens that differ when both draw with the same random numbers.</summary>
    public StageCheck CompareDraws()
    {
        SampleRequest request = Request(1, [.. Enumerable.Repeat(1, 32)]);
        IEnumerable<int> Tokens(Decoder model) => Sample(model, [request], batch: 32)[0].Select(each => each.Ids[0]);
        double share = Tokens(_checked).Zip(Tokens(_reference)).Average(pair => pair.First == pair.Second ? 0 : 1);
        return StageCheck.Of("draws", [share], IsBf16 ? 0.5 : 0.1);
    }

    /// <summary>The largest relative difference of any weight's gradient.</summary>
    public StageCheck CompareGradients()
    {
        var objective = new Objective(GrpoAdvantage.Estimator, new EveryTermRule());
        foreach (Decoder model in (Decoder[])[_checked, _reference])
        {
            var settings = new UpdateSettings { Recompute = model == _checked };
            new Backpropagation(model, settings, Temperature).Run(_sampled, objective);
        }

        (double[] Own, double[] Right)[] gradients =
            [.. Trained.Select(pair => (pair.Checked.Gradient!.ToDoubles(), pair.Reference.Gradient!.ToDoubles()))];

        // A gradient that nearly cancels is mostly rounding, so it is measured against a share of the largest.
        double floor = 0.02 * gradients.Max(pair => Norm(pair.Right));
        return StageCheck.Of(
            "gradient", gradients.Select(pair => Distance(pair.Own, pair.Right, floor)), IsBf16 ? 0.15 : 1e-3);
    }

    /// <summary>
    /// The largest relative difference of what two AdamW updates change. Both get the reference's gradient, because
    /// AdamW would turn the rounding of a small gradient into a whole step.
    /// </summary>
    public StageCheck CompareUpdates()
    {
        using var scope = NewDisposeScope();
        var settings = new OptimizerSettings { WeightDecay = 0.5, MaxGradNorm = 0.1, Epsilon = 1e-6 };
        using AdamW own = new(_checked, settings), right = new(_reference, settings);
        (Parameter Checked, Parameter Reference)[] trained = Trained;
        Tensor[] before = [.. trained.Select(pair => pair.Reference.Master!.clone())];
        Tensor[] gradients = [.. trained.Select(pair => pair.Reference.Gradient!.clone())];
        List<double> differences = [];
        foreach (double factor in (double[])[1, 0.005])
        {
            foreach (((Parameter first, Parameter second), Tensor gradient) in trained.Zip(gradients))
            {
                first.Gradient!.copy_(second.Gradient!.copy_(gradient.Times(factor)));
            }

            differences.Add(Distance([own.Step(0.02)], [right.Step(0.02)]));
        }

        foreach (((Parameter first, Parameter second), Tensor start) in trained.Zip(before))
        {
            double[] Change(Parameter weight) => weight.Master!.to(reference.Device).Minus(start).ToDoubles();
            differences.Add(Distance(Change(first), Change(second)));
            differences.Add(Distance(first.Value.ToDoubles(), first.Master!.ToDoubles()) - Bf16Rounding);
            differences.Add(Norm(first.Gradient!.ToDoubles()));
        }

        return StageCheck.Of("update", differences, 2e-4);
    }

    public void Dispose()
    {
        _checked.Dispose();
        _reference.Dispose();
    }

    private static double Norm(double[] values) => Math.Sqrt(values.Sum(value => value * value));

    private static double Distance(double[] own, double[] right, double floor = 1e-12) =>
        Norm([.. own.Zip(right, (a, b) => a - b)]) / Math.Max(floor, Norm(right));

    private static Episode[][] Sample(Decoder model, SampleRequest[] requests, int batch)
    {
        Episode[][] episodes = [.. requests.Select(request => new Episode[request.Draws.Count])];
        new Sampler(model, [], new RolloutSettings { Temperature = Temperature, Batch = batch })
            .Sample(requests, (request, draw, episode) => episodes[request][draw] = episode);
        return episodes;
    }

    private SampleRequest Request(int promptLength, int[] responseLengths) => new(
        [.. Enumerable.Range(0, promptLength).Select(_ => _random.Next(config.Vocabulary))],
        [.. responseLengths.Select((length, i) => new Draw(RandomStream.Seed("doctor", promptLength, i), length))]);

    /// <summary>
    /// A loss with a term for the token, the entropy and the candidates. It weighs candidates by their ids and not by
    /// their ranks, which rounding may swap.
    /// </summary>
    private sealed class EveryTermRule : ITokenRule
    {
        public int Candidates => TinyModels.Vocabulary;

        public IReadOnlyList<TokenUpdate> Apply(ScoredResponse response) => response.Each(i =>
            new TokenUpdate(0, -response.Advantage)
            {
                EntropyWeight = -1,
                CandidateWeights = [.. response.Tokens[i].Top.Select(each => each.Token % 16 == 0 ? 0.1 : 0)],
            });
    }
}
