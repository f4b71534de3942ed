using Casp.Models;
using Casp.Recipes;
using Microsoft.Extensions.Logging;
using static TorchSharp.torch;

namespace Casp.Export;

/// <summary>What an <see cref="Exporter"/> writes.</summary>
public enum ExportFormat
{
    /// <summary>A folder that transformers and vLLM load.</summary>
    HuggingFace,

    /// <summary>One file for llama.cpp, with a Modelfile for Ollama beside it.</summary>
    Gguf,
}

/// <summary>The number format of exported weights.</summary>
public enum WeightType
{
    /// <summary>32 bits, which loses nothing.</summary>
    Fp32,

    /// <summary>16 bits, with the range of 32.</summary>
    Bf16,

    /// <summary>16 bits, with more precision and less range.</summary>
    Fp16,
}

/// <summary>What was exported.</summary>
/// <param name="Path">The model's folder or file.</param>
/// <param name="Modelfile">Ollama's Modelfile for a GGUF file, and otherwise null.</param>
public sealed record ExportResult(string Path, string? Modelfile);

/// <summary>Writes a model as one whole, with any LoRA adapter merged in, as <c>casp export</c> does.</summary>
/// <param name="model">A run's folder, a model's folder or a hub id.</param>
public sealed class Exporter(string model)
{
    /// <summary>Default: <see cref="ExportFormat.HuggingFace"/>.</summary>
    public ExportFormat Format { get; init; }

    /// <summary>Default: fp32 for a Hugging Face folder, and fp16 for GGUF.</summary>
    public WeightType? Type { get; init; }

    /// <summary>The base of an adapter, in place of the one that it names.</summary>
    public string? AdapterBase { get; init; }

    /// <summary>Of a run with several sources, the one whose prompt the export gets. Default: none.</summary>
    public string? Source { get; init; }

    /// <summary>Receives notes and warnings. Without one, warnings go to standard error.</summary>
    public ILogger? Logger { get; init; }

    /// <summary>Writes the model to a path that does not exist yet, on a thread of its own.</summary>
    /// <exception cref="InputException">The model cannot be read or has no such form, or the path exists.</exception>
    public Task<ExportResult> ExportAsync(string path, CancellationToken cancel = default) =>
        Background.Run(() => Export(path, cancel), cancel);

    private ExportResult Export(string path, CancellationToken cancel)
    {
        Action<Notice> log = Notices.To(Logger);
        Recipe recipe = Recipe.Default.With("model", model).With("adapter_base", AdapterBase).With("source", Source);
        var source = ModelFolder.Of(recipe.Settings, log, cancel: cancel);
        var merged = new MergedModel(source, cancel);
        if (Format == ExportFormat.Gguf)
        {
            GgufModel.Write(merged, path, Scalar(Type ?? WeightType.Fp16), log);
            return new ExportResult(path, Modelfile.Write(source, path, log));
        }

        merged.WriteFolder(path, Scalar(Type ?? WeightType.Fp32), log);
        return new ExportResult(path, null);
    }

    private static ScalarType Scalar(WeightType type) => type switch
    {
        WeightType.Fp32 => ScalarType.Float32,
        WeightType.Bf16 => ScalarType.BFloat16,
        WeightType.Fp16 => ScalarType.Float16,
        _ => throw new ArgumentOutOfRangeException(nameof(type)),
    };
}
