using System.Runtime.InteropServices;
using System.Text.RegularExpressions;
using Casp.Hub;
using Casp.Recipes;
using Casp.Runs;

namespace Casp.Models;

/// <summary>Holds an adapter to the weights that it was trained on.</summary>
internal static partial class AdapterBase
{
    /// <summary>The folder in which a LoRA run keeps a base that came from another run.</summary>
    public const string KeptName = "adapter-base";

    private static string Cure =>
        Spelling.Of("--set adapter_base=MODEL (in casp export, --adapter-base MODEL)", "adapter_base=MODEL");

    /// <summary>
    /// Opens the model that an adapter names, or the one that the user has <paramref name="chosen"/> in its place.
    /// <paramref name="check"/> refuses a changed one.
    /// </summary>
    public static ModelFolder Open(ModelFolder adapter, string? chosen, Func<string, ModelFolder> locate, bool check)
    {
        JsonFile config = JsonFile.Read(adapter.File(LoraShape.ConfigFile));
        Provenance? trainedOn = Provenance.OfModel(adapter.Path)?.Base;
        string? named = config.Text("base_model_name_or_path");
        InputException NotWhole() => new(chosen is null
            ? $"{config.Path}: base_model_name_or_path must name a whole model. Name one with {Cure}."
            : $"adapter_base must name a whole model, but {chosen} is an adapter.");
        string name = chosen ?? (string.IsNullOrEmpty(named) ? throw NotWhole()
            : trainedOn is not null && KeptIn(adapter.Run) is string kept ? kept
            : Resolve(named, config.Text("revision"), adapter.Path));
        ModelFolder model;
        try
        {
            // Format 1 named a run, and meant its finished model.
            bool isRun = File.Exists(Path.Combine(name, RunFolder.ManifestName));
            model = locate(isRun ? Path.Combine(name, RunFolder.ModelName) : name);
        }
        catch (InputException e)
        {
            throw new InputException(
                $"The base of {adapter.Path} cannot be opened. To name another, use {Cure}. {e.Message}", e);
        }

        if (model.IsAdapter)
        {
            throw NotWhole();
        }

        trainedOn ??= RecordOfFormatOne(adapter, named);
        if (!check || trainedOn is null || Changes(model, trainedOn) is not [_, ..] changes)
        {
            return model;
        }

        Checkpoints? others = model.Run is null ? null : new(model.Run);
        return others?.Steps.Select(others.Folder).Select(locate).FirstOrDefault(old => Changes(old, trainedOn) is [])
            ?? throw new InputException(
                $"The base of {adapter.Path}, {model.Path}, is not what the adapter was trained on: "
                + $"{string.Join("; ", changes.Select(change => change.Description))}. Restore it; or, to use the "
                + $"adapter all the same, copy {LoraShape.ConfigFile} and {LoraShape.WeightsFile} to a new folder.");
    }

    /// <summary>The error for an adapter on a quantised base, as QLoRA makes them.</summary>
    public static InputException Quantised(ModelFolder adapter)
    {
        string name = adapter.Base!.Hub?.Repository ?? adapter.Base.Path;
        string example = adapter.Base.Hub is not null && FourBitEnding().Replace(name, "") is var plain && plain != name
            ? $" That is probably {plain}."
            : "";
        return new(
            $"The base of {adapter.Path}, {name}, is quantised (quantization_config), and Casp cannot load that. "
            + $"Name its unquantised release with {Cure}.{example}");
    }

    /// <summary>What a saved adapter records of its base. It has a tokenizer and a template of its own.</summary>
    public static Provenance Describe(ModelFolder model) => new("base", model.Describe("base").Inputs
        .Where(input => input.Key is Input.Model or Input.Weights or Input.Config).ToDictionary());

    /// <summary>
    /// Gives a run its own links to a base that lies in another run, which may replace or delete it as it goes on.
    /// Returns the base as the run's adapters are to name it.
    /// </summary>
    public static ModelFolder Keep(ModelFolder source, OutputFolder run)
    {
        if (source.Base is not null || source.Run is null)
        {
            return source.Base ?? source;
        }

        run.Replace(KeptName, folder =>
        {
            ModelWriter.WriteDescriptions(ModelWriter.ReadDescriptions(source), folder);
            foreach (string file in source.OpenWeights().Values.Select(tensor => tensor.Path).Distinct()
                .Concat(Directory.GetFiles(source.Path, "*.index.json")))
            {
                string target = Path.Combine(folder, Path.GetFileName(file));
                if (!TryLink(file, target))
                {
                    File.Copy(file, target);
                }
            }
        });
        return ModelFolder.Open(run.Path(KeptName));
    }

    /// <summary>The base that a run has kept, or null.</summary>
    public static string? KeptIn(string? run) =>
        run is not null && Directory.Exists(Path.Combine(run, KeptName)) ? Path.Combine(run, KeptName) : null;

    /// <summary>A path is looked for beside the adapter first. A hub id takes the adapter's revision.</summary>
    private static string Resolve(string named, string? revision, string adapter)
    {
        string beside = Path.GetFullPath(named, adapter);
        return Directory.Exists(beside) ? beside
            : !string.IsNullOrEmpty(revision) && HubId.Parse(named)?.Revision == "main"
                ? $"{named.Split('@')[0]}@{revision}"
            : named;
    }

    private static Mismatch[] Changes(ModelFolder model, Provenance trainedOn) =>
        Describe(model).Differences(trainedOn, Role.Samples);

    /// <summary>A run of format 1 knows its starting model, which is the base if the adapter names that.</summary>
    private static Provenance? RecordOfFormatOne(ModelFolder adapter, string? named) =>
        adapter.RunRecipe?.Settings is Settings settings && settings.Model == named
        && Provenance.Read(Path.Combine(adapter.Run!, RunFolder.ManifestName)).Hash(Input.Model) is string hash
            ? new("base", new() { [Input.Model] = hash })
            : null;

    /// <summary>A hard link takes no room. Casp never changes a weights file in place.</summary>
    private static bool TryLink(string file, string target) => !OperatingSystem.IsWindows() && Link(file, target) == 0;

    [GeneratedRegex(@"(-unsloth)?-bnb-4bit\z")]
    private static partial Regex FourBitEnding();

    [LibraryImport("libc", EntryPoint = "link", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int Link(string existing, string name);
}
