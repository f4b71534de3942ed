using System.Text;
using System.Text.Json.Nodes;
using Casp.Backend;
using Casp.Export;
using Casp.Models;
using Casp.Problems;
using Casp.Recipes;
using Casp.Text;
using Casp.Training;

namespace Casp.Tests.Export;

/// <summary>What Casp saves goes back where it came from.</summary>
public sealed class SavedModelTests : IDisposable
{
    private const string Shard = "model.safetensors-00001-of-00001.safetensors";

    private readonly TempFolder _folder = new();
    private readonly List<string> _log = [];

    private string Source => _folder.Path("source");

    private string Run => _folder.Path("run");

    private string Exported => _folder.Path("exported");

    [Theory]
    [InlineData("qwen3_5")]
    [InlineData("gemma3")]
    [InlineData("gemma4")]
    [InlineData("ministral3")]
    public void A_published_folder_comes_back_whole_though_it_is_deleted_during_the_run(string tiny)
    {
        Publish(tiny);
        ModelConfig config = ModelFolder.Open(Source).ReadConfig();
        Dictionary<string, string> before = Contents(Source);
        Assert.InRange(before.Keys.Count(config.Ignores), 3, before.Count - 1);

        Train(rank: 0, () => Directory.Delete(Source, recursive: true));
        Command.Succeed("export", Run, "--dtype", "fp16", "--out", Exported);

        foreach ((string saved, string type) in new[] { (Run + "/model", "float32"), (Exported, "float16") })
        {
            Dictionary<string, string> after = Contents(saved);
            Assert.Equal(before.Keys.Order(), after.Keys.Order());
            Assert.All(before, tensor => Assert.Equal(config.Ignores(tensor.Key), tensor.Value == after[tensor.Key]));
            Assert.All(
                ModelFolder.Open(saved).OpenWeights().Values, t => Assert.Equal(0, t.Offset % (t.Bytes / t.Length)));
            Assert.Equal("{ }", File.ReadAllText(saved + "/preprocessor_config.json"));
            Assert.False(File.Exists(saved + "/consolidated.safetensors"));
            JsonFile json = JsonFile.Read(saved + "/config.json");
            Assert.Equal(type, json.Text("dtype") ?? json.Text("torch_dtype"));
            Assert.Equal(type, json.Section("text_config")!.Text("dtype") ?? type);
            Assert.Equal("bfloat16", json.Section("vision_config")!.Text("dtype") ?? "bfloat16");
        }
    }

    [Fact]
    public void An_adapter_for_a_text_model_has_its_names_though_the_weights_keep_those_of_a_larger_model()
    {
        Publish("qwen3_5-text", prefix: "model.language_model.");

        Train(rank: 2);
        Command.Succeed("export", Run, "--dtype", "fp32", "--out", Exported);

        Assert.All(ModelFolder.Open(Run).OpenAdapter().Keys, name =>
            Assert.StartsWith("base_model.model.model.layers.", name, StringComparison.Ordinal));
        Assert.NotEmpty(JsonFile.Read($"{Run}/model/{LoraShape.ConfigFile}").Items("target_modules"));
        const string Changed = "model.language_model.layers.0.mlp.down_proj.weight";
        Assert.NotEqual(Merged(Source)[Changed], Merged(Exported)[Changed]);
    }

    [Theory]
    [InlineData("model.")]
    [InlineData("language_model.model.")]
    public void An_adapter_is_read_however_the_program_that_made_it_nested_the_text_model(string prefix)
    {
        Publish("qwen3_5");
        Train(rank: 2);
        Dictionary<string, double[]> expected = Merged(Run);
        string path = $"{Run}/model/{LoraShape.WeightsFile}";
        byte[] file = File.ReadAllBytes(path);
        int start = 8 + BitConverter.ToInt32(file);
        byte[] header = Renamed(file[8..start], "model.language_model.", prefix);
        Assert.NotEqual(file[8..start], header);

        File.WriteAllBytes(path, [.. BitConverter.GetBytes(header.LongLength), .. header, .. file[start..]]);

        Assert.Equal(expected, Merged(Run));
    }

    [Fact]
    public void A_source_that_is_overwritten_during_the_run_costs_only_the_towers()
    {
        Publish("gemma3");
        Train(rank: 0, () =>
        {
            using var file =
                new FileStream($"{Source}/{Shard}", FileMode.Open, FileAccess.Write, FileShare.ReadWrite);
            file.SetLength(100);
        });
        Assert.Contains(_log, line => line.Contains("saved without the tensors", StringComparison.Ordinal));
        Assert.NotEmpty(ExportSource.Logits(Run));
    }

    [Fact]
    public void A_stored_copy_of_a_tied_head_gets_the_trained_values()
    {
        Publish("smollm3");
        Dictionary<string, StoredTensor> stored = ModelFolder.Open(Source).OpenWeights();
        stored["lm_head.weight"] = stored["model.embed_tokens.weight"];
        SafeTensors.Write(
            Source + "/model.safetensors",
            [.. stored.Select(t => new NamedTensor(t.Key, t.Value.Shape, t.Value.Read))]);

        Train(rank: 0);

        Dictionary<string, string> after = Contents(Run);
        Assert.Equal(after["model.embed_tokens.weight"], after["lm_head.weight"]);
        Assert.NotEqual(Contents(Source)["lm_head.weight"], after["lm_head.weight"]);
    }

    [Theory]
    [MemberData(nameof(Families.Each), MemberType = typeof(Families))]
    public void An_adapter_names_its_modules_as_PEFT_does_and_merges(string tiny)
    {
        Publish(tiny);
        Train(rank: 2);
        Command.Succeed("export", Run, "--out", Exported);

        Assert.Equal(Contents(Source).Keys.Order(), Contents(Exported).Keys.Order());
        Assert.InRange(ExportSource.Error(ExportSource.Logits(Run), ExportSource.Logits(Exported)), 0, 1e-4);
        Assert.InRange(ExportSource.Error(ExportSource.Logits(Source), ExportSource.Logits(Exported)), 0.005, 10);
        if (Families.Adapters.Contains(tiny + "-lora"))
        {
            static IEnumerable<string> Targets(string folder) =>
                JsonFile.Read(folder + "/adapter_config.json").Items("target_modules").Select(t => $"{t}").Order();
            static IEnumerable<string> Names(string folder) =>
                SafeTensors.Open(folder + "/adapter_model.safetensors").Keys.Order();
            Assert.Equal(Targets(Families.Path(tiny + "-lora")), Targets(Run + "/model"));
            Assert.Equal(Names(Families.Path(tiny + "-lora")), Names(Run + "/model"));
        }
    }

    [Fact]
    public void A_processors_template_is_used_and_its_end_of_turn_stops_a_response()
    {
        using var model = ExportSource.Like("gemma3");
        model.Change("chat_template.json", """{"chat_template": "{{ messages[0].content }}<end_of_turn>"}""");
        model.Change("tokenizer_config.json", """
            {"added_tokens_decoder": {"258": {"content": "<end_of_turn>", "special": true}}}
            """);
        var folder = ModelFolder.Open(model.Path);
        using var chat = new PromptFormat(folder, new PromptSettings());
        using var plain = new PromptFormat(folder, new PromptSettings { Style = PromptStyle.Plain });
        Assert.Equal(258, chat.Render([new Message("user", "Hi")]).Ids[^1]);
        Assert.Equal([258, 257, 1], chat.StopIds);
        Assert.Equal([257, 1, 258], plain.StopIds);

        Dictionary<string, byte[]> files = ModelWriter.ReadDescriptions(folder);
        ModelWriter.ReplaceTemplate(files, "mine");
        Assert.Equal("mine", (string?)JsonNode.Parse(files["chat_template.json"])!["chat_template"]);
    }

    public void Dispose() => _folder.Dispose();

    /// <summary>Each tensor's type, shape and bytes.</summary>
    private static Dictionary<string, string> Contents(string model)
    {
        Dictionary<string, StoredTensor> stored = ModelFolder.Open(model).OpenWeights();
        byte[] file = File.ReadAllBytes(stored.Values.First().Path);
        return stored.Values.ToDictionary(
            t => t.Name,
            t => $"{t.TypeName} {string.Join(',', t.Shape)} {Convert.ToHexString(file, (int)t.Offset, (int)t.Bytes)}");
    }

    private static Dictionary<string, double[]> Merged(string folder)
    {
        using var scope = TorchSharp.torch.NewDisposeScope();
        return new MergedModel(ModelFolder.Open(folder)).Tensors.ToDictionary(t => t.Name, t => t.Get().ToDoubles());
    }

    private static byte[] Renamed(byte[] header, string from, string to) =>
        Encoding.UTF8.GetBytes(Encoding.UTF8.GetString(header).Replace(from, to, StringComparison.Ordinal));

    /// <summary>Lays a tiny model out as published ones are, with integer tensors that Casp cannot read.</summary>
    private void Publish(string tiny, string prefix = "model.")
    {
        foreach (string path in Directory.GetFiles(Families.Path(tiny), "*.json"))
        {
            _folder.Write("source/" + Path.GetFileName(path), File.ReadAllText(path));
        }

        byte[] weights = File.ReadAllBytes(Families.Path(tiny + "/model.safetensors"));
        int start = 8 + BitConverter.ToInt32(weights), end = weights.Length - start;
        JsonObject header = JsonNode.Parse(Renamed(weights[8..start], "\"model.", "\"" + prefix))!.AsObject();
        header.Remove("__metadata__");
        bool nested = ModelFolder.Open(Source).ReadConfig().IsNested;
        if (nested)
        {
            header["tower.mask"] =
                JsonNode.Parse($$"""{"dtype":"U8","shape":[3],"data_offsets":[{{end}},{{end + 3}}]}""");
            header["tower.count"] =
                JsonNode.Parse($$"""{"dtype":"I64","shape":[],"data_offsets":[{{end + 3}},{{end + 11}}]}""");
        }

        byte[] text = Encoding.UTF8.GetBytes(header.ToJsonString());
        byte[] data = [.. weights[start..], .. nested ? "eleven byte"u8 : []];
        File.WriteAllBytes(Path.Combine(Source, Shard), [.. BitConverter.GetBytes(text.LongLength), .. text, .. data]);
        var map = new JsonObject(header.Select(tensor => KeyValuePair.Create(tensor.Key, (JsonNode?)Shard)));
        _folder.Write("source/model.safetensors.index.json", new JsonObject { ["weight_map"] = map }.ToJsonString());
        _folder.Write("source/preprocessor_config.json", "{ }");
        _folder.Write("source/consolidated.safetensors", "Mistral's own layout");
    }

    private void Train(int rank, Action? meanwhile = null)
    {
        Recipe recipe = Recipe.Default.With("model", Source).With("dtype", "fp32").With("steps", 1)
            .With("lora.rank", rank).With("optimizer.learning_rate", 0.01);
        JsonFile vocabulary = JsonFile.Read(Source + "/tokenizer.json").Section("model")!.Section("vocab")!;
        string text = string.Join(' ', vocabulary.Root.EnumerateObject().Select(word => word.Name).TakeLast(4));
        new Trainer(recipe)
        {
            Problems = [new Problem("1", text, "2") { Solution = text }],
            Log = _log.Add,
        }.ImitateAsync(Run, new InlineProgress<TrainingProgress>(now => (now.Done == 0 ? meanwhile : null)?.Invoke()))
            .Await();
    }
}
