using System.Text.Json;
using Casp.Hub;
using Casp.Recipes;
using Casp.Runs;

namespace Casp.Models;

/// <summary>What <c>--model</c> names: a Hugging Face folder, a PEFT adapter on one, or the model of a run.</summary>
internal sealed class ModelFolder
{
    public const string WeightsFile = "model.safetensors";
    public const string TemplateFile = "chat_template.jinja";
    public const string DefaultTemplate = "default";

    private const string IndexFile = WeightsFile + ".index.json";
    private const string RunManifest = RunFolder.ManifestName;

    private ModelFolder(string path) => Path = path;

    public string Path { get; }

    /// <summary>The model that this folder's adapter applies to, or null if it holds a whole model.</summary>
    public ModelFolder? Base { get; private set; }

    /// <summary>The repository and the commit, for a model from the hub.</summary>
    public HubId? Hub { get; private init; }

    /// <summary>The run folder that the model lies in, if it does.</summary>
    public string? Run { get; private init; }

    /// <summary>The model's step in that run, if it is known.</summary>
    public int? Step => Run is null ? null : new SavedModels(Run).StepOf(Path);

    /// <summary>A hash of the whole model's weights, made on first use.</summary>
    public string WeightsHash => field ??= Base?.WeightsHash ?? ModelProvenance.Hash(OpenWeights());

    /// <summary>The recipe of that run, or of the one of its sources that was chosen.</summary>
    public Recipe? RunRecipe
    {
        get => Run is null ? null : field ??= OutputFolder.StoredRecipe(Run, RunManifest);
        private set;
    }

    /// <summary>That recipe, or the prompt settings that the template of a run's export records.</summary>
    public Recipe? TrainedWith => RunRecipe ?? StoredTemplates().Where(each => each.Name == DefaultTemplate)
        .Select(each => TrainedPrompt.Read(each.Source, each.Path)).FirstOrDefault();

    public bool IsAdapter => Has(Path, LoraShape.ConfigFile) && !Has(Path, WeightsFile);

    public LoraShape? Adapter => Base is null ? null : LoraShape.Read(JsonFile.Read(File(LoraShape.ConfigFile)));

    private static string Setting => Spelling.Of("--model", "the key model");

    /// <summary>Opens a folder or a hub id. Prompts can be rendered without <paramref name="weights"/>.</summary>
    public static ModelFolder Open(
        string? name, Action<Notice>? log = null, bool weights = true, CancellationToken cancel = default) =>
        Of(new Settings { Model = name }, log ?? (_ => { }), weights, cancel);

    /// <summary>The same for a recipe's <c>model</c>, which as an adapter goes on any <c>adapter_base</c>.</summary>
    public static ModelFolder Of(
        Settings settings, Action<Notice> log, bool weights = true, CancellationToken cancel = default)
    {
        string? name = settings.Model;
        if (string.IsNullOrWhiteSpace(name))
        {
            throw new InputException($"No model is named. Give {Setting} a Hugging Face folder or a run folder.");
        }

        (string path, string choice) = ModelName.Split(name);
        ModelFolder folder = Locate(
            Has(path, RunManifest) ? new SavedModels(Full(path)).Choose(choice, log) : name, log, weights, cancel);
        if (folder.IsAdapter)
        {
            folder.Base = AdapterBase.Open(
                folder, settings.AdapterBase, each => Locate(each, log, weights, cancel), check: weights);
        }
        else if (settings.AdapterBase is not null)
        {
            log(Notice.Warning($"adapter_base has no effect, because {name} is not an adapter."));
        }

        folder.ChooseSource(settings, log);
        return folder;
    }

    /// <summary>The path of one of the model's files. An adapter falls back on its base's.</summary>
    public string File(string name)
    {
        string path = System.IO.Path.Combine(Path, name);

        // Some trainers leave the config of their 4-bit base beside the adapter.
        bool own = System.IO.File.Exists(path) && !(Base is not null && name == "config.json" && IsQuantised(path));
        return Base is null || own ? path : Base.File(name);
    }

    /// <summary>
    /// A model is prompted and stopped as it was in training, unless told otherwise. A template that it was trained
    /// with is among its own files.
    /// </summary>
    public Recipe WithItsPrompts(Recipe recipe, Action<Notice> log)
    {
        Recipe trained = TrainedWith ?? Recipe.Default;
        Recipe prompted =
            RecipeKey.Having(Trait.InheritedPrompt).Aggregate(recipe, (all, key) => all.Over(trained, key));
        if (prompted.Settings.Prompt != recipe.Settings.Prompt)
        {
            log($"The prompt settings are those that {Run ?? Path} was trained with.");
        }

        if (!prompted.Settings.Rollout.Stop.SequenceEqual(recipe.Settings.Rollout.Stop))
        {
            log($"The stop strings are those that {Run ?? Path} was trained with.");
        }

        return prompted;
    }

    /// <summary>The config, with the names that the weights have, if those are there.</summary>
    public ModelConfig ReadConfig()
    {
        if (Base is not null && IsQuantised(File("config.json")))
        {
            throw AdapterBase.Quantised(this);
        }

        var config = ModelConfig.Read(JsonFile.Read(File("config.json")));
        return System.IO.File.Exists(File(WeightsFile)) || System.IO.File.Exists(File(IndexFile))
            ? config.For(OpenWeights().Keys)
            : config;
    }

    /// <summary>The ids that end a response, those of <c>generation_config.json</c> first.</summary>
    public int[] ReadStopIds() =>
    [
        .. JsonFile.ReadIfPresent(File("generation_config.json"))?.Ids("eos_token_id") ?? [],
        .. JsonFile.ReadIfPresent(File("config.json"))?.Ids("eos_token_id") ?? [],
        .. JsonFile.ReadIfPresent(File("config.json"))?.Section("text_config")?.Ids("eos_token_id") ?? [],
    ];

    /// <summary>The JSON file with a <c>chat_template</c>: the tokenizer's config, or else the processor's.</summary>
    public JsonFile? TemplateHolder(JsonFile? tokenizerConfig) => tokenizerConfig?["chat_template"] is null
        ? JsonFile.ReadIfPresent(File("chat_template.json"))
        : tokenizerConfig;

    /// <summary>The model's own chat templates by name, without the prompt that an export writes around them.</summary>
    public Dictionary<string, string> ReadTemplates()
    {
        var templates = new Dictionary<string, string>();
        foreach ((string name, string source, _) in StoredTemplates())
        {
            if (TrainedPrompt.Unwrap(source) is string own)
            {
                templates[name] = own;
            }
        }

        return templates;
    }

    /// <summary>The headers of the whole model's weights, from one file or from shards.</summary>
    public Dictionary<string, StoredTensor> OpenWeights()
    {
        if (Base is not null)
        {
            return Base.OpenWeights();
        }

        if (System.IO.File.Exists(File(WeightsFile)))
        {
            return SafeTensors.Open(File(WeightsFile));
        }

        JsonFile index = JsonFile.ReadIfPresent(File(IndexFile)) ?? throw new InputException(
            $"{Path} has no {WeightsFile} or {IndexFile}. Casp reads only safetensors weights; "
            + "transformers' save_pretrained converts a pytorch_model.bin.");
        return SafeTensors.OpenShards(index);
    }

    /// <summary>The headers of the adapter's weights; none for a whole model.</summary>
    public Dictionary<string, StoredTensor> OpenAdapter() =>
        Base is null ? [] : SafeTensors.Open(System.IO.Path.Combine(Path, LoraShape.WeightsFile));

    private IEnumerable<(string Name, string Source, string Path)> StoredTemplates()
    {
        string path = File(TemplateFile);
        if (System.IO.File.Exists(path))
        {
            yield return (DefaultTemplate, System.IO.File.ReadAllText(path), path);
            yield break;
        }

        JsonFile? holder = TemplateHolder(JsonFile.ReadIfPresent(File("tokenizer_config.json")));
        foreach (JsonElement item in holder?.Items("chat_template") ?? [])
        {
            JsonFile? named = item.ValueKind == JsonValueKind.Object ? new JsonFile(holder!.Path, item) : null;
            if ((named is null ? item.ToString() : named.Text("template")) is { Length: > 0 } source)
            {
                yield return (named?.Text("name") ?? DefaultTemplate, source, holder!.Path);
            }
        }
    }

    private static bool IsQuantised(string config) =>
        JsonFile.Read(config) is var json
        && (json.IsOn("quantization_config") || json.Section("text_config")?.IsOn("quantization_config") == true);

    private static bool Has(string folder, string file) => System.IO.File.Exists(System.IO.Path.Combine(folder, file));

    private static string Full(string path) =>
        System.IO.Path.TrimEndingDirectorySeparator(System.IO.Path.GetFullPath(path));

    private void ChooseSource(Settings settings, Action<Notice> log)
    {
        if (settings.Source is not null)
        {
            RunRecipe = TaskSource.Choose(RunRecipe ?? Recipe.Default, settings.Source, Run ?? Path);
        }
        else if (settings.Sources.Count == 0 && RunRecipe?.Settings.Sources is { } all && all.Any(each => each.Differs))
        {
            string names = string.Join(", ", all.Select(source => source.Name));
            log(Notice.Warning(
                $"the sources of {Run} have prompts or rewards of their own, which are not used unless "
                + $"{Spelling.Of("--source", "the key source")} names one: {names}."));
        }
    }

    private static ModelFolder Locate(string name, Action<Notice> log, bool weights, CancellationToken cancel)
    {
        if (HubId.Parse(name) is HubId id)
        {
            string snapshot =
                Full(HubModel.Locate(id, weights, new HubOptions(Environment.GetEnvironmentVariable), log, cancel));
            return new(snapshot) { Hub = id with { Revision = System.IO.Path.GetFileName(snapshot) } };
        }

        if (System.IO.File.Exists(name))
        {
            throw new InputException(
                $"{name} is a file. Give {Setting} the folder that holds config.json and the safetensors weights.");
        }

        if (!Directory.Exists(name))
        {
            throw new InputException(
                $"There is no model folder {name}. Give {Setting} a folder, or a hub id such as Qwen/Qwen2.5-0.5B.");
        }

        string path = Full(name);

        // RUN/model, or RUN/checkpoints/STEP.
        DirectoryInfo? parent = Directory.GetParent(path);
        parent = parent?.Name == "checkpoints" ? parent.Parent : parent;
        bool trained = parent is not null && Has(parent.FullName, RunManifest)
            && System.IO.Path.GetFileName(path) != AdapterBase.KeptName;
        return new(path) { Run = trained ? parent!.FullName : null };
    }
}
