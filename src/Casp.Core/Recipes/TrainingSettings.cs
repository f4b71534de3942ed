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
    public int? Prompts { get; init; }

    [Range(1, 1000)]
    public int Epochs { get; init; } = 1;

    [Range(1, 1 << 24)]
    public int MicroBatchTokens { get; init; } = 2048;

    public bool Recompute { get; init; }

    public Aggregation Aggregation { get; init; }

    [Range(0.0, 1.0)]
    public double ClipLow { get; init; } = 0.2;

    [Range(0.0, double.MaxValue)]
    public double ClipHigh { get; init; } = 0.2;

    [Range(1.0, double.MaxValue, MinimumIsExclusive = true)]
    public double? DualClip { get; init; }

    [Range(0.0, double.MaxValue)]
    public double KlCoefficient { get; init; }

    public KlEstimator KlEstimator { get; init; } = KlEstimator.K3;

    public bool MaskTruncated { get; init; }

    [Range(1.0, double.MaxValue)]
    public double ImportanceCap { get; init; } = 2;
}

internal sealed record OptimizerSettings
{
    [Range(0.0, 1.0)]
    public double LearningRate { get; init; } = 1e-6;

    [Range(0, int.MaxValue)]
    public int WarmupSteps { get; init; }

    public Schedule Schedule { get; init; }

    [Range(0.0, 1.0, MaximumIsExclusive = true)]
    public double Beta1 { get; init; } = 0.9;

    [Range(0.0, 1.0, MaximumIsExclusive = true)]
    public double Beta2 { get; init; } = 0.999;

    [Range(1e-30, 1.0)]
    public double Epsilon { get; init; } = 1e-8;

    [Range(0.0, double.MaxValue)]
    public double WeightDecay { get; init; } = 0.01;

    [Range(0.0, double.MaxValue, MinimumIsExclusive = true)]
    public double? MaxGradNorm { get; init; } = 1;

    public GradientStorage Gradients { get; init; }

    public bool Offload { get; init; }

    /// <summary>The learning rate of a step, counted from 1.</summary>
    public double RateAt(int step, int steps)
    {
        if (step <= WarmupSteps)
        {
            return LearningRate * step / WarmupSteps;
        }

        double progress = (double)(step - 1 - WarmupSteps) / (steps - WarmupSteps);
        return Schedule == Schedule.Cosine ? LearningRate * (1 + Math.Cos(Math.PI * progress)) / 2 : LearningRate;
    }
}

internal sealed record LoraSettings
{
    [Range(0, 4096)]
    public int Rank { get; init; }

    [Range(0.0, double.MaxValue, MinimumIsExclusive = true)]
    public double? Alpha { get; init; }

    public Quantization Quantization { get; init; }
}

internal sealed record CheckpointSettings
{
    [Range(0, int.MaxValue)]
    public int Every { get; init; } = 50;

    [Range(1, int.MaxValue)]
    public int Keep { get; init; } = 2;
}
