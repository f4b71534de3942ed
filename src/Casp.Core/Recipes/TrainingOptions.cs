namespace Casp.Recipes;

/// <summary>The most used settings of training, as typed properties. See <see cref="ModelOptions"/>.</summary>
public sealed record TrainingOptions : ModelOptions
{
    /// <summary><c>data</c>: the files or data sets of the problems.</summary>
    public IReadOnlyList<string>? Data { get; init; }

    /// <summary><c>validation.data</c>: those of the held-out problems.</summary>
    public IReadOnlyList<string>? ValidationData { get; init; }

    /// <summary><c>method</c>, such as <c>grpo</c>, <c>casp</c> or <c>distinct</c>.</summary>
    public string? Method { get; init; }

    /// <summary><c>steps</c>.</summary>
    public int? Steps { get; init; }

    /// <summary><c>epochs</c>: passes over the problems, in place of <see cref="Steps"/>.</summary>
    public double? Epochs { get; init; }

    /// <summary><c>optimizer.learning_rate</c>.</summary>
    public double? LearningRate { get; init; }

    /// <summary>If true, <c>optimizer.learning_rate</c> is <c>auto</c>, in place of a number.</summary>
    public bool AutoLearningRate { get; init; }

    /// <summary><c>rollout.prompts</c>: the problems of one step of reinforcement learning.</summary>
    public int? PromptsPerStep { get; init; }

    /// <summary><c>rollout.samples</c>: the responses to each of them.</summary>
    public int? SamplesPerPrompt { get; init; }

    /// <summary><c>lora.rank</c>. At 0, every weight is trained.</summary>
    public int? LoraRank { get; init; }

    /// <summary><c>update.kl_coefficient</c>.</summary>
    public double? KlCoefficient { get; init; }

    /// <summary><c>validation.every</c>: the steps between two validations.</summary>
    public int? ValidateEvery { get; init; }

    /// <summary><c>checkpoint.every</c>: the steps between two checkpoints.</summary>
    public int? CheckpointEvery { get; init; }

    private protected override (string Name, object? Value)[] Keys() =>
    [
        .. base.Keys(),
        ("data", Data),
        ("validation.data", ValidationData),
        ("method", Method),
        ("steps", Steps),
        ("epochs", Epochs),
        ("optimizer.learning_rate", AutoLearningRate ? OrAutoAttribute.Word : LearningRate),
        ("rollout.prompts", PromptsPerStep),
        ("rollout.samples", SamplesPerPrompt),
        ("lora.rank", LoraRank),
        ("update.kl_coefficient", KlCoefficient),
        ("validation.every", ValidateEvery),
        ("checkpoint.every", CheckpointEvery),
    ];
}
