using Casp.Backend;
using Casp.Models;
using Casp.Recipes;
using Casp.Runs;
using static TorchSharp.torch;

namespace Casp.Export;

/// <summary>A model's tensors under their usual names, with its adapter merged in, read one at a time.</summary>
internal sealed class MergedModel
{
    public MergedModel(ModelFolder source, CancellationToken cancel = default)
    {
        Source = source;
        Config = source.ReadConfig();
        using var engine = Engine.Create(new Settings { Device = "cpu" });
        using var model = new Decoder(Config, engine, source.Adapter);
        Tensors = Merge(model, ModelLoader.Match(model, source).ToDictionary(
            each => each.Key, each => new NamedTensor(each.Key, each.Value.Shape, () => each.Value.Read())), cancel);
    }

    /// <summary>Of the weights that a loaded model computes with, whenever they are read.</summary>
    public MergedModel(ModelFolder source, Decoder model)
    {
        (Source, Config) = (source, model.Config);
        IEnumerable<NamedTensor> copies = model.Parameters.SelectMany(parameter => parameter.Split(parameter.Value))
            .Select(each => each with { Get = () => each.Get().to(ScalarType.Float32, CPU, copy: true) });
        Tensors = Merge(model, copies.ToDictionary(each => each.Name), CancellationToken.None);
    }

    public ModelFolder Source { get; }

    public ModelConfig Config { get; }

    /// <summary>Each is fp32, on the CPU.</summary>
    public IReadOnlyList<NamedTensor> Tensors { get; }

    /// <summary>The same tensor, refused on reading if <paramref name="type"/> would make a weight infinite.</summary>
    public static NamedTensor Fitting(NamedTensor tensor, ScalarType type)
    {
        Tensor Checked()
        {
            Tensor weight = tensor.Get();
            double largest = Math.Max(weight.max().ToDoubles()[0], -weight.min().ToDoubles()[0]);
            if (largest > (double)Half.MaxValue)
            {
                throw new InputException(
                    $"{tensor.Name} holds {largest:G3}, too large for fp16. Use {Spelling.Of("--dtype ", "")}bf16.");
            }

            return weight;
        }

        return type == ScalarType.Float16 ? tensor with { Get = Checked } : tensor;
    }

    /// <summary>Writes a Hugging Face folder, which appears whole or not at all.</summary>
    public void WriteFolder(string path, ScalarType type, Action<Notice> log)
    {
        if (!OutputFolder.IsFree(path))
        {
            throw new InputException($"'{path}' exists already. {OutputFolder.GiveAnEmptyOne}");
        }

        Dictionary<string, byte[]> descriptions = Describe(log);
        TowerAdapters.WarnIfLost(Source, Config, log);

        // A link to an empty folder stays a link: the export goes where it leads.
        var named = new DirectoryInfo(Path.TrimEndingDirectorySeparator(Path.GetFullPath(path)));
        FileSystemInfo? linked = named.Exists ? named.ResolveLinkTarget(returnFinalTarget: true) : null;
        string target = Path.TrimEndingDirectorySeparator(
            linked is { Exists: true } ? linked.FullName : named.FullName);
        DirectoryInfo partial = Directory.CreateDirectory($"{target}.{Path.GetRandomFileName()}.partial");
        try
        {
            NamedTensor[] fitting = [.. Tensors.Select(tensor => Fitting(tensor, type))];
            using var unused = new UnusedTensors(Source, Config);
            ModelWriter.WriteWhole(fitting, type, unused, descriptions, partial.FullName);
            if (Directory.Exists(target))
            {
                Directory.Delete(target);
            }

            partial.MoveTo(target);
        }
        catch
        {
            partial.Delete(recursive: true);
            throw;
        }
    }

    private static NamedTensor[] Merge(Decoder model, Dictionary<string, NamedTensor> apart, CancellationToken cancel)
    {
        Tensor Read(string name)
        {
            cancel.ThrowIfCancellationRequested();
            Tensor weight = apart[name].Get();
            string module = Path.ChangeExtension(name, null);
            if (weight.dim() == 2 && apart.TryGetValue(LoraShape.UpName(model.Config, module), out NamedTensor? up))
            {
                NamedTensor down = apart[LoraShape.DownName(model.Config, module)];
                weight.SetProduct(up.Get(), down.Get(), add: true, model.Lora!.Scale);
            }

            return weight;
        }

        return
        [
            .. model.Parameters.Where(parameter => !parameter.IsAdapter)
                .SelectMany(parameter => parameter.Parts)
                .Select(part => new NamedTensor(part.Name, apart[part.Name].Shape, () => Read(part.Name))),
        ];
    }

    /// <summary>The source's small files, with the run's prompt in the chat template, and a model card.</summary>
    private Dictionary<string, byte[]> Describe(Action<Notice> log)
    {
        TrainedPrompt? prompt = ExportedPrompt.ForTransformers(Source, log);
        Dictionary<string, byte[]> files = ModelWriter.ReadDescriptions(Source);
        if (prompt is not null)
        {
            ModelWriter.ChangeTemplates(files, prompt.Wrap);
            if (!Source.ReadTemplates().ContainsKey(ModelFolder.DefaultTemplate))
            {
                ModelWriter.ReplaceTemplate(files, prompt.Wrap(null));
            }
        }

        if (ModelCard.Of(Source) is byte[] card)
        {
            files[ModelCard.FileName] = card;
        }

        return files;
    }
}
