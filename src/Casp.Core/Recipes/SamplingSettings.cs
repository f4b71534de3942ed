using System.ComponentModel.DataAnnotations;

namespace Casp.Recipes;

internal sealed record RolloutSettings
{
    [Range(1, 1 << 20)]
    [Affects(Role.Training), ReadBy(Readers.Train | Readers.Toy)]
    public int Prompts { get; init; } = 8;

    [Range(1, 1 << 16)]
    [Affects(Role.Training), ReadBy(Readers.Training | Readers.Toy)]
    public int Samples { get; init; } = 8;

    /// <summary>Whether a problem's responses are drawn without replacement.</summary>
    [Affects(Role.Asking), ReadBy((Readers.WithModel & ~Readers.Chat) | Readers.Toy)]
    public bool Distinct { get; init; }

    /// <summary>The most responses that a run may sample. It takes the place of <c>steps</c>.</summary>
    [Range(1, int.MaxValue)]
    [Affects(Role.Training), ReadBy(Readers.Train), Has(Trait.RunLength)]
    public int? Budget { get; init; }

    [Range(1, 1 << 24)]
    [Affects(Role.Asking), ReadBy(Readers.WithModel)]
    public int MaxTokens { get; init; } = 512;

    [MinLength(1, ErrorMessage = "a list of texts with at least one character each")]
    [Affects(Role.Asking), ReadBy(Readers.WithModel), Has(Trait.InheritedPrompt | Trait.Publishable)]
    public IReadOnlyList<string> Stop { get; init; } = [];

    [Range(0.0, 100.0)]
    [Affects(Role.Training), ReadBy(Readers.WithModel | Readers.Toy)]
    public double Temperature { get; init; } = 1;

    [Range(0.0, 1.0, MinimumIsExclusive = true)]
    [Affects(Role.Asking), ReadBy(Readers.WithModel)]
    public double TopP { get; init; } = 1;

    [Range(0, int.MaxValue)]
    [Affects(Role.Asking), ReadBy(Readers.WithModel)]
    public int TopK { get; init; }

    [Range(1, 1 << 16)]
    [Affects(Role.None), ReadBy(Readers.WithModel), Needs(Feature.LocalModel)]
    public int Batch { get; init; } = 256;

    /// <summary>Unless it is set, a command chooses it from the memory.</summary>
    [Range(1, int.MaxValue)]
    [Affects(Role.None), ReadBy(Readers.WithModel), Needs(Feature.LocalModel)]
    public int? CacheMb { get; init; }

    /// <summary>The limit of the KV cache. It is 4 GB where the memory is unknown.</summary>
    public long CacheBytes => (CacheMb ?? 4096) * (1L << 20);

    [Affects(Role.Training), ReadBy(Readers.Train)]
    public Quantization Quantization { get; init; }

    /// <summary>The addresses of inference servers, or the program llama-server.</summary>
    [PublicUrl(OrProgram = true)]
    [Affects(Role.None), ReadBy(Readers.Train), Has(Trait.PerRank)]
    public IReadOnlyList<string> Server { get; init; } = [];

    public bool UsesServer => Server.Count > 0;

    /// <summary>The llama-server that Casp starts itself, if that is what is named.</summary>
    public string? ServerProgram => Server.FirstOrDefault(each => !each.Contains("://", StringComparison.Ordinal));

    [Affects(Role.Training), ReadBy(Readers.Train | Readers.Toy)]
    public bool DynamicSampling { get; init; }

    [Range(1, 1000)]
    [Affects(Role.Training), ReadBy(Readers.Train | Readers.Toy), Needs(Feature.DynamicSampling)]
    public int MaxRounds { get; init; } = 10;

    [Range(0, int.MaxValue)]
    [Affects(Role.Training), ReadBy(Readers.Train)]
    public int OverlongBuffer { get; init; }

    [Range(0.0, double.MaxValue)]
    [Affects(Role.Training), ReadBy(Readers.Train), Needs(Feature.OverlongBuffer)]
    public double OverlongPenalty { get; init; } = 1;

    /// <summary>DAPO's overlong shaping: the penalty grows evenly over the last tokens before the limit.</summary>
    public double PenaltyFor(int length) => OverlongBuffer == 0
        ? 0
        : OverlongPenalty * Math.Max(0, length - (MaxTokens - OverlongBuffer)) / OverlongBuffer;
}

[ReadBy(Readers.Eval)]
internal sealed record EvalSettings
{
    [Range(1, 1 << 16)]
    [Affects(Role.None), ReadBy(Readers.Eval | Readers.Solve)]
    public int Samples { get; init; } = 16;

    [Range(0.0, 100.0)]
    [Affects(Role.None)]
    public IReadOnlyList<double> Temperatures { get; init; } = [];

    [Affects(Role.None)]
    public bool Greedy { get; init; }

    [Affects(Role.Samples), ReadBy(Readers.Eval | Readers.Solve | Readers.Chat), Needs(Feature.LocalModel)]
    public Quantization Quantization { get; init; }
}

internal enum EndpointApi
{
    Chat,
    Completions,
}

[ReadBy(Readers.Eval), Needs(Feature.Endpoint)]
internal sealed record EndpointSettings
{
    [Affects(Role.None)]
    public string? Url { get; init; }

    [Affects(Role.Samples)]
    public EndpointApi Api { get; init; }

    /// <summary>Whether the server's chat template ends in a thinking tag. Default: the server is asked.</summary>
    [Affects(Role.Samples)]
    public bool? OpensThought { get; init; }

    [Affects(Role.None)]
    public string KeyVariable { get; init; } = "OPENAI_API_KEY";

    [Range(1, 4096)]
    [Affects(Role.None)]
    public int Concurrency { get; init; } = 16;

    [Range(1, 4096)]
    [Affects(Role.None), ReadBy(Readers.Eval | Readers.Solve)]
    public int SamplesPerRequest { get; init; } = 8;

    [Range(0, 100)]
    [Affects(Role.None)]
    public int Retries { get; init; } = 6;

    [Range(0.0, 86400.0, MinimumIsExclusive = true)]
    [Affects(Role.None)]
    public double TimeoutSeconds { get; init; } = 1800;
}
