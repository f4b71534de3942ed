using Casp.Models;
using Casp.Problems;
using Casp.Recipes;
using Casp.Training;
using static TorchSharp.torch;

namespace Casp.Tests.Export;

public sealed class ExportTests
{
    [Theory]
    [InlineData(0)]
    [InlineData(4)]
    public void A_trained_tied_model_reloads_under_its_base_names_to_the_same_logits(int rank)
    {
        using var model = new ExportSource("qwen2");
        string run = model.Folder.Path("run"), merged = model.Folder.Path("merged");
        Recipe recipe = Recipe.Default.With("model", model.Path).With("dtype", "fp32").With("steps", 1)
            .With("lora.rank", rank).With("optimizer.learning_rate", 0.01);
        new Trainer(recipe) { Problems = [new Problem("1", "1 + 1", "2") { Solution = "It is 2." }] }.Imitate(run);

        Command.Succeed("export", run, "--format", "hf", "--out", merged);

        ModelFolder exported = ModelFolder.Open(merged);
        Assert.Null(exported.Adapter);
        Assert.True(exported.ReadConfig().Tied);
        Assert.Equal(ModelFolder.Open(model.Path).OpenWeights().Keys.Order(), exported.OpenWeights().Keys.Order());
        Assert.InRange(ExportSource.Error(ExportSource.Logits(run), ExportSource.Logits(merged)), 0, 1e-4);
        Assert.InRange(ExportSource.Error(ExportSource.Logits(model.Path), ExportSource.Logits(merged)), 0.01, 10);
        Assert.Equal(File.ReadAllBytes(model.Path + "/tokenizer.json"), File.ReadAllBytes(merged + "/tokenizer.json"));
    }

    [Theory]
    [InlineData("bf16", "BF16", "bfloat16")]
    [InlineData("fp16", "F16", "float16")]
    public void A_folder_states_the_type_that_it_holds(string flag, string stored, string stated)
    {
        using var model = new ExportSource("llama");
        string path = model.Folder.Path("small");
        Command.Succeed("export", model.Path, "--dtype", flag, "--out", path);
        Assert.All(ModelFolder.Open(path).OpenWeights().Values, weight => Assert.Equal(stored, weight.TypeName));
        Assert.Equal(stated, JsonFile.Read(path + "/config.json").Text("torch_dtype"));
        Assert.InRange(ExportSource.Error(ExportSource.Logits(model.Path), ExportSource.Logits(path)), 0, 0.05);
    }

    [SkippableTheory]
    [InlineData("disk")]
    [InlineData("disk/")]
    public void A_link_to_an_empty_folder_is_followed_and_kept(string target)
    {
        Skip.If(OperatingSystem.IsWindows(), "Making a link needs a privilege.");
        using var model = new ExportSource("llama");
        string link = model.Folder.Path("link"), disk = model.Folder.Path("disk");
        Directory.CreateDirectory(disk);
        Directory.CreateSymbolicLink(link, target);

        Command.Succeed("export", model.Path, "--out", link);

        Assert.Equal(target, new DirectoryInfo(link).LinkTarget);
        Assert.Equal(ExportSource.Logits(model.Path), ExportSource.Logits(disk));
    }

    [Theory]
    [InlineData("hf")]
    [InlineData("gguf")]
    public void A_refused_export_leaves_everything_as_it_was(string format)
    {
        using var model = new ExportSource("llama");
        string taken = model.Folder.Write("taken", "mine");
        string Refuse(string name) => Command.Refuse(
            "export", model.Path, "--format", format, "--dtype", "fp16", "--out", model.Folder.Path(name));
        Assert.Contains("exists already", Refuse("taken"));

        NamedTensor[] huge =
        [
            .. ModelFolder.Open(model.Path).OpenWeights().Values
                .Select(t => new NamedTensor(t.Name, t.Shape, () => full(t.Shape, -7e4f))),
        ];
        SafeTensors.Write(model.Path + "/model.safetensors", huge);
        Assert.Contains("too large for fp16", Refuse("new"));

        model.Change("config.json", """{"tie_word_embeddings": false}""");
        Assert.Contains("lacks lm_head.weight", Refuse("new"));
        Assert.Equal([model.Path, taken], Directory.GetFileSystemEntries(model.Folder.Root).Order());
        Assert.Equal("mine", File.ReadAllText(taken));
    }
}
