using Casp.Export.Architectures;
using Casp.Models;
using static TorchSharp.torch;

namespace Casp.Export;

/// <summary>Writes a model as a file for llama.cpp.</summary>
internal static class GgufModel
{
    /// <summary>How each family is laid out. One that is not here is refused.</summary>
    private static readonly Dictionary<string, Action<GgufLayout>> Families = new()
    {
        ["gemma3"] = GgufGemma.Gemma3,
        ["gemma4"] = GgufGemma.Gemma4,
        ["granite"] = GgufLlama.Granite,
        ["lfm2"] = GgufLfm2.Lfm2,
        ["llama"] = GgufLlama.Llama,
        ["ministral3"] = GgufLlama.Ministral3,
        ["mistral"] = GgufLlama.Mistral,
        ["olmo2"] = GgufOlmo.Olmo2,
        ["olmo3"] = GgufOlmo.Olmo3,
        ["phi3"] = GgufPhi3.Phi3,
        ["qwen2"] = GgufQwen.Qwen2,
        ["qwen3"] = GgufQwen.Qwen3,
        ["qwen3_5"] = GgufQwen35.Qwen35,
        ["smollm3"] = GgufLlama.SmolLm3,
    };

    /// <summary>What to do about a model that GGUF cannot hold, as the start of a sentence.</summary>
    public static string UseOtherFormat => Spelling.Of("Use --format hf", "Export it in Hugging Face's format");

    /// <summary>Writes a file, which appears whole or not at all. All but the matrices stay fp32.</summary>
    public static void Write(MergedModel model, string path, ScalarType type, Action<Notice> log)
    {
        if (Path.Exists(path) || string.IsNullOrWhiteSpace(Path.GetFileName(path)))
        {
            throw new InputException(
                $"'{path}' exists already or names no file. Give {Spelling.Of("--out ", "")}a new .gguf file.");
        }

        ModelConfig config = model.Config;
        Action<GgufLayout> describe = Families.GetValueOrDefault(config.Family.Name) ?? throw new InputException(
            $"{config.Json.Path}: Casp cannot write {config.Family} to GGUF. {UseOtherFormat}.");
        var layout = new GgufLayout(model, log);
        describe(layout);
        var file = new GgufFile();
        file.Metadata["general.architecture"] = layout.Architecture;
        file.Metadata["general.name"] = Path.GetFileName(model.Source.Run ?? model.Source.Path);
        file.Metadata["general.file_type"] =
            type switch { ScalarType.Float32 => 0u, ScalarType.Float16 => 1u, _ => 32u };
        file.Metadata["general.quantization_version"] = 2u;
        layout.AddTo(file, type);
        GgufVocabulary.Describe(file, model.Source, config, log);

        Directory.CreateDirectory(Path.GetDirectoryName(Path.GetFullPath(path))!);
        string partial = $"{path}.{Path.GetRandomFileName()}.partial";
        try
        {
            file.Write(partial);
            File.Move(partial, path);
        }
        finally
        {
            File.Delete(partial);
        }
    }
}
