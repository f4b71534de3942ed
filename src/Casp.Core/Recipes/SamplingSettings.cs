using System.ComponentModel.DataAnnotations;

namespace Casp.Recipes;

internal sealed record RolloutSettings
{
    [Range(1, 1 << 20)]
    public int Prompts { get; init; } = 8;

    [Range(1, 1 << 16)]
    public int Samples { get; init; } = 8;

    /// <summary>Whether a problem's responses are drawn without replacement.</summary>
    public bool Distinct { get; init; }

    /// <summary>The most responses that a run may sample. It takes the place of <c>steps</c>.</summary>
    [Range(1, int.MaxValue)]
    public int? Budget { get; init; }

    [Range(1, 1 << 24)]
    public int MaxTokens { get; init; } = 512;

    [MinLength(1, ErrorMessage = "a list of texts with at least one character each")]
    public IReadOnlyList<string> Stop { get; init; } = [];

    [Range(0.0, 100.0)]
    public double Temperature { get; init; } = 1;

    [Range(0.0, 1.0, MinimumIsExclusive = true)]
    public double TopP { get; init; } = 1;

    [Range(0, int.MaxValue)]
    public int TopK { get; init; }

    [Range(1, 1 << 16)]
    public int Batch { get; init; } = 256;

    /// <summary>Unless it is set, a command chooses it from the memory.</summary>
    [Range(1, int.MaxValue)]
    public int? CacheMb { get; init; }

    /// <summary>The limit of the KV cache. It is 4 GB where the memory is unknown.</summary>
    public long CacheBytes => (CacheMb ?? 4096) * (1L << 20);

    public Quantization Quantization { get; init; }

    public bool DynamicSampling { get; init; }

    [Range(1, 1000)]
    public int MaxRounds { get; init; } = 10;

    [Range(0, int.MaxValue)]
    public int OverlongBuffer { get; init; }

    [Range(0.0, double.MaxValue)]
    public double OverlongPenalty { get; init; } = 1;

    /// <summary>DAPO's overlong shaping: the penalty grows evenly over the last tokens before the limit.</summary>
    public double PenaltyFor(int length) => OverlongBuffer == 0
        ? 0
        : OverlongPenalty * Math.Max(0, length - (MaxTokens - OverlongBuffer)) / OverlongBuffer;
}

internal sealed record EvalSettings
{
    [Range(1, 1 << 16)]
    public int Samples { get; init; } = 16;

    [Range(0.0, 100.0)]
    public IReadOnlyList<double> Temperatures { get; init; } = [];

    public Quantization Quantization { get; init; }
}

internal enum EndpointApi
{
    Chat,
    Completions,
}

internal sealed record EndpointSettings
{
    public string? Url { get; init; }

    public EndpointApi Api { get; init; }

    /// <summary>Whether the server's chat template ends in a thinking tag. Default: the server is asked.</summary>
    public bool? OpensThought { get; init; }

    public string KeyVariable { get; init; } = "OPENAI_API_KEY";

    [Range(1, 4096)]
    public int Concurrency { get; init; } = 16;

    [Range(1, 4096)]
    public int SamplesPerRequest { get; init; } = 8;

    [Range(0, 100)]
    public int Retries { get; init; } = 6;

    [Range(0.0, 86400.0, MinimumIsExclusive = true)]
    public double TimeoutSeconds { get; init; } = 1800;
}
