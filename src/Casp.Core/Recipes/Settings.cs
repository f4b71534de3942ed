using System.ComponentModel.DataAnnotations;
using Casp.Problems;

namespace Casp.Recipes;

internal enum Precision
{
    Auto,
    Fp32,
    Bf16,
}

internal enum Quantization
{
    None,
    Int8,
}

/// <summary>
/// Every setting, typed. A recipe key is a property's path in snake case, and docs/recipes.md describes each: a test
/// holds the two together. The property's attributes say what the key affects and what reads it.
/// </summary>
internal sealed record Settings
{
    [Affects(Role.None), ReadBy(Readers.WithModel)]
    [Has(Trait.Path | Trait.PerRank | Trait.StartOfStudy | Trait.OnModelCard)]
    public string? Model { get; init; }

    /// <summary>The model that an adapter goes on, in place of the one that it names.</summary>
    [MinLength(1, ErrorMessage = "a model folder or a hub id")]
    [Affects(Role.None), ReadBy(Readers.WithModel), Needs(Feature.LocalModel)]
    [Has(Trait.Path | Trait.PerRank | Trait.OnModelCard)]
    public string? AdapterBase { get; init; }

    /// <summary>Of a model whose run had several sources, the one whose prompt and reward are taken over.</summary>
    [Affects(Role.None), ReadBy(Readers.WithModel)]
    public string? Source { get; init; }

    [Affects(Role.None), ReadBy(Readers.WithData)]
    [Has(Trait.Path | Trait.PerRank | Trait.StartOfStudy | Trait.OnModelCard)]
    public IReadOnlyList<string> Data { get; init; } = [];

    [Affects(Role.Training), ReadBy(Readers.Train | Readers.Toy), Has(Trait.StartOfStudy | Trait.Publishable)]
    public string Method { get; init => field = value.ToLowerInvariant(); } = "casp";

    [Affects(Role.Verifying), ReadBy(Readers.WithData), Needs(Feature.RecipeReward | Feature.NamedVerifier)]
    [Has(Trait.InheritedReward | Trait.ChoosesReward | Trait.Publishable)]
    public string? Verifier { get; init => field = value?.ToLowerInvariant(); }

    [Range(1, int.MaxValue)]
    [Affects(Role.Training), ReadBy(Readers.Training | Readers.Toy), Has(Trait.RunLength)]
    public int Steps { get; init; } = 100;

    [Range(0.0, 1e6, MinimumIsExclusive = true)]
    [Affects(Role.Training), ReadBy(Readers.Training), Needs(Feature.NoBudget), Has(Trait.RunLength)]
    public double? Epochs { get; init; }

    [Affects(Role.Resuming | Role.Samples), ReadBy(Readers.WithModel | Readers.Toy), Has(Trait.OnModelCard)]
    public long Seed { get; init; }

    [RegularExpression(@"auto|cpu|cuda(:[0-9]{1,3})?", ErrorMessage = "auto, cpu, cuda or cuda:N")]
    [Affects(Role.None), ReadBy(Readers.WithModel), Needs(Feature.LocalModel), Has(Trait.PerRank)]
    public string Device { get; init; } = "auto";

    [Affects(Role.Training | Role.Samples), ReadBy(Readers.WithModel), Needs(Feature.LocalModel)]
    public Precision Dtype { get; init; }

    [Range(1, 4096)]
    [Affects(Role.None), ReadBy(Readers.WithModel), Needs(Feature.LocalModel), Has(Trait.PerRank)]
    public int? Threads { get; init; }

    [Affects(Role.None), ReadBy(Readers.WithModel), Needs(Feature.LocalModel)]
    public bool CpuKernels { get; init; } = true;

    [Range(1, int.MaxValue)]
    [Affects(Role.None), ReadBy(Readers.WithModel), Needs(Feature.LocalModel)]
    public int? MemoryMb { get; init; }

    public DataOptions Reader { get; init; } = new();

    public SelectSettings Select { get; init; } = new();

    public PromptSettings Prompt { get; init; } = new();

    public RewardSettings Reward { get; init; } = new();

    public RolloutSettings Rollout { get; init; } = new();

    public ServerSettings Server { get; init; } = new();

    public UpdateSettings Update { get; init; } = new();

    public SftSettings Sft { get; init; } = new();

    public RehearsalSettings Rehearsal { get; init; } = new();

    public OptimizerSettings Optimizer { get; init; } = new();

    public LoraSettings Lora { get; init; } = new();

    public ValidationSettings Validation { get; init; } = new();

    public CheckpointSettings Checkpoint { get; init; } = new();

    public LogSettings Log { get; init; } = new();

    public EvalSettings Eval { get; init; } = new();

    public EndpointSettings Endpoint { get; init; } = new();

    public CodeOptions Code { get; init; } = new();

    public SqlOptions Sql { get; init; } = new();

    public CommandOptions Command { get; init; } = new();

    public JudgeSettings Judge { get; init; } = new();

    public ToolSettings Tools { get; init; } = new();

    /// <summary>The tasks of a run that has several.</summary>
    internal IReadOnlyList<TaskSource> Sources { get; init; } = [];

    /// <summary>The methods' own sections, by type.</summary>
    internal IReadOnlyDictionary<Type, MethodSettings> Sections { get; init; } = MethodSettings.Defaults;

    /// <summary>The temperatures of an evaluation.</summary>
    public IReadOnlyList<double> Temperatures =>
        Eval.Temperatures.Count > 0 ? [.. Eval.Temperatures.Distinct()] : [Rollout.Temperature];

    /// <summary>Whether training samples from an 8-bit model.</summary>
    public bool SamplesInInt8 =>
        Rollout.Quantization == Quantization.Int8 || Lora is { Rank: > 0, Quantization: Quantization.Int8 };

    /// <summary>Whether the sampler differs from the trainer by more than rounding, which updates correct.</summary>
    public bool CorrectsSampler => SamplesInInt8 || Rollout.UsesServer;

    public T Of<T>()
        where T : MethodSettings => (T)Sections[typeof(T)];

    /// <summary>How to read problems. A reward of the user's own may need no answer column.</summary>
    public DataOptions ReaderFor(bool ownReward)
    {
        bool isOwn = ownReward || VerifiersUsed.All(VerifierNames.IsUsers);
        return Reader with { PromptsAlone = isOwn, HasOwnReward = isOwn };
    }

    /// <summary>The built-in verifiers that make up the reward. Null stands for each problem's own.</summary>
    public string?[] VerifiersUsed => Reward.Functions.Count == 0
        ? [Verifier]
        : [.. Reward.Terms.Where(term => term.Source is null).Select(VerifierOf)];

    /// <summary>The built-in verifier that a term of the reward names. Null stands for each problem's own.</summary>
    public string? VerifierOf(RewardTerm term) =>
        term.Name.ToLowerInvariant() is var name && name == RewardTerm.DataVerifier ? Verifier : name;
}
