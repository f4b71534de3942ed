using System.ComponentModel.DataAnnotations;

namespace Casp.Recipes;

internal enum Aggregation
{
    TokenMean,
    SequenceMean,
    FixedLength,
}

internal enum KlEstimator
{
    K1,
    K2,
    K3,
}

internal enum Schedule
{
    Constant,
    Cosine,
}

internal enum GradientStorage
{
    Auto,
    Whole,
    Sharded,
}

internal sealed record UpdateSettings
{
    [Range(1, 1 << 20)]
    [Affects(Role.Training), ReadBy(Readers.Training | Readers.Toy)]
    public int? Prompts { get; init; }

    [Range(1, 1000)]
    [Affects(Role.Training), ReadBy(Readers.Training | Readers.Toy)]
    public int Epochs { get; init; } = 1;

    [Range(1, 1 << 24)]
    [Affects(Role.None), ReadBy(Readers.Training)]
    public int MicroBatchTokens { get; init; } = 2048;

    [Affects(Role.None), ReadBy(Readers.Training)]
    public bool Recompute { get; init; }

    [Range(0, int.MaxValue)]
    [Affects(Role.None), ReadBy(Readers.Train), Needs(Feature.OwnSampler)]
    public int ActivationCacheMb { get; init; }

    [Affects(Role.Training), ReadBy(Readers.Training | Readers.Toy)]
    public Aggregation Aggregation { get; init; }

    [Range(0.0, 1.0)]
    [Affects(Role.Training), ReadBy(Readers.Train | Readers.Toy)]
    public double ClipLow { get; init; } = 0.2;

    [Range(0.0, double.MaxValue)]
    [Affects(Role.Training), ReadBy(Readers.Train | Readers.Toy)]
    public double ClipHigh { get; init; } = 0.2;

    [Range(1.0, double.MaxValue, MinimumIsExclusive = true)]
    [Affects(Role.Training), ReadBy(Readers.Train | Readers.Toy)]
    public double? DualClip { get; init; }

    [Range(0.0, double.MaxValue)]
    [Affects(Role.Training), ReadBy(Readers.Train | Readers.Toy)]
    public double KlCoefficient { get; init; }

    [Affects(Role.Training), ReadBy(Readers.Train | Readers.Toy), Needs(Feature.KlPenalty)]
    public KlEstimator KlEstimator { get; init; } = KlEstimator.K3;

    [Affects(Role.Training), ReadBy(Readers.Train)]
    public bool MaskTruncated { get; init; }

    [Range(1.0, double.MaxValue)]
    [Affects(Role.Training), ReadBy(Readers.Train), Needs(Feature.OtherSampler)]
    public double ImportanceCap { get; init; } = 2;
}

[ReadBy(Readers.Training | Readers.Toy)]
internal sealed record OptimizerSettings
{
    /// <summary>Null stands for <c>auto</c>, which steers the rate by <see cref="TargetKl"/>.</summary>
    [Range(0.0, 1.0), OrAuto]
    [Affects(Role.Training), Has(Trait.VaryingDefault)]
    public double? LearningRate { get; init; } = 1e-6;

    [Range(0.0, 1.0, MinimumIsExclusive = true)]
    [Affects(Role.Training), ReadBy(Readers.Train), Needs(Feature.AutoRate)]
    public double TargetKl { get; init; } = 0.005;

    [Range(0, int.MaxValue)]
    [Affects(Role.Training)]
    public int WarmupSteps { get; init; }

    [Affects(Role.Training)]
    public Schedule Schedule { get; init; }

    [Range(0.0, 1.0, MaximumIsExclusive = true)]
    [Affects(Role.Training)]
    public double Beta1 { get; init; } = 0.9;

    [Range(0.0, 1.0, MaximumIsExclusive = true)]
    [Affects(Role.Training)]
    public double Beta2 { get; init; } = 0.999;

    [Range(1e-30, 1.0)]
    [Affects(Role.Training)]
    public double Epsilon { get; init; } = 1e-8;

    [Range(0.0, double.MaxValue)]
    [Affects(Role.Training)]
    public double WeightDecay { get; init; } = 0.01;

    [Range(0.0, double.MaxValue, MinimumIsExclusive = true)]
    [Affects(Role.Training)]
    public double? MaxGradNorm { get; init; } = 1;

    [Affects(Role.None)]
    public GradientStorage Gradients { get; init; }

    [Affects(Role.None)]
    public bool Offload { get; init; }

    /// <summary>The learning rate of a step, counted from 1, if the rate is a number.</summary>
    public double RateAt(int step, int steps) => Scheduled(LearningRate!.Value, step, steps);

    /// <summary>What the warm-up and the schedule make of a peak rate in a step.</summary>
    public double Scheduled(double peak, int step, int steps)
    {
        if (step <= WarmupSteps)
        {
            return peak * step / WarmupSteps;
        }

        double progress = (double)(step - 1 - WarmupSteps) / (steps - WarmupSteps);
        return Schedule == Schedule.Cosine ? peak * (1 + Math.Cos(Math.PI * progress)) / 2 : peak;
    }
}

[ReadBy(Readers.Training)]
internal sealed record LoraSettings
{
    [Range(0, 4096)]
    [Affects(Role.Training)]
    public int Rank { get; init; }

    [Range(0.0, double.MaxValue, MinimumIsExclusive = true)]
    [Affects(Role.Training), Needs(Feature.Lora)]
    public double? Alpha { get; init; }

    [Affects(Role.Training), Needs(Feature.Lora)]
    public Quantization Quantization { get; init; }
}

[ReadBy(Readers.Training)]
internal sealed record CheckpointSettings
{
    [Range(0, int.MaxValue)]
    [Affects(Role.None)]
    public int Every { get; init; } = 50;

    [Range(1, int.MaxValue)]
    [Affects(Role.None), Needs(Feature.Checkpoints)]
    public int Keep { get; init; } = 2;
}
