using Casp.Models;
using Casp.Tests.Export;
using static TorchSharp.torch;

namespace Casp.Tests.Models;

/// <summary>Adapters as other trainers leave them.</summary>
public sealed class ForeignAdapterTests : IDisposable
{
    private readonly TempFolder _folder = new();

    private static string Unquantised => Repository.Path("tests/Casp.Tests/Fixtures/run-format-1/base");

    private static string Data => Repository.Fault("bnb/one.jsonl");

    private string Adapter => _folder.Path("adapter");

    [Theory]
    [InlineData("train --dry-run")]
    [InlineData("train --steps 1")]
    [InlineData("eval -n 1")]
    public void An_adapter_on_a_4_bit_base_works_with_the_key_that_the_error_names(string command)
    {
        Copy(Repository.Fault("bnb"), _folder.Path("adapter/bnb"));
        Copy(Repository.Fault("bnb/adapter"), Adapter);
        string[] arguments =
        [
            .. command.Split(' '), "--model", Adapter, "--data", Data, "--out", _folder.Path("out"),
            "--set", "rollout.max_tokens=2",
        ];

        Assert.Matches("is quantised.*--set adapter_base=MODEL", Command.Refuse(arguments));

        Command cured = Command.Succeed([.. arguments, "--set", "adapter_base=" + Unquantised]);
        Assert.DoesNotContain("no effect", cured.Error);
    }

    [Fact]
    public void The_named_base_is_what_a_run_resumes_on_and_an_export_merges_into()
    {
        // This adapter's base is not there at all, and the base's config lies beside it.
        Copy(Repository.Fault("bnb/adapter"), Adapter);
        Copy(Repository.Fault("bnb/base-4bit"), Adapter);
        string config = _folder.Path("adapter/" + LoraShape.ConfigFile), run = _folder.Path("run");
        File.WriteAllText(config, File.ReadAllText(config).Replace("bnb/", "./gone/", StringComparison.Ordinal));
        string[] export = ["export", Adapter, "--out", _folder.Path("merged")];
        Assert.Contains("--adapter-base MODEL", Command.Refuse(export));
        Assert.Contains("is an adapter", Command.Refuse([.. export, "--adapter-base", Adapter]));

        Command.Succeed([.. export, "--adapter-base", Unquantised]);
        Command.Succeed(
            "train", "--model", Adapter, "--data", Data, "--out", run, "--steps", "1",
            "--set", "rollout.max_tokens=2", "--set", "adapter_base=" + Unquantised);
        Command.Succeed("train", "--resume", "--out", run, "--steps", "2");

        Assert.Equal(Unquantised, ModelFolder.Open(run).Base!.Path);
        Assert.Equal(
            ModelFolder.Open(Unquantised).OpenWeights().Keys.Order(),
            ModelFolder.Open(_folder.Path("merged")).OpenWeights().Keys.Order());
        Command idle = Command.Succeed("export", Unquantised, "--adapter-base", Unquantised, "--out", run + "-whole");
        Assert.Contains("adapter_base has no effect", idle.Error);
    }

    [Theory]
    [InlineData("gemma3", "model.vision_tower.encoder.layers.0.self_attn.q_proj", 0)]
    [InlineData("gemma3", "vision_tower.vision_model.encoder.layers.0.mlp.fc1", 1)]
    [InlineData("qwen3_5", "model.visual.blocks.0.attn.qkv", 1)]
    public void Tensors_on_a_tower_are_passed_over_with_a_warning_if_they_were_trained(
        string tiny, string module, float trained)
    {
        AddModule(tiny, module, trained);

        Command export = Command.Succeed("export", Adapter, "--out", _folder.Path("merged"));

        Assert.Equal(ExportSource.Logits(Families.Path(tiny + "-lora")), ExportSource.Logits(Adapter));
        Assert.Equal(trained != 0, export.Error.Contains("merge the adapter with PEFT", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("lm_head")]
    [InlineData("model.language_model.layers.0.unknown")]
    [InlineData("transformer.h.0.attn")]
    public void Tensors_that_could_affect_text_are_still_refused(string module)
    {
        AddModule("gemma3", module, 1);
        Assert.Contains("no place for", Command.Refuse("export", Adapter, "--out", _folder.Path("merged")));
    }

    public void Dispose() => _folder.Dispose();

    private static void Copy(string from, string to)
    {
        foreach (string file in Directory.GetFiles(from, "*", SearchOption.AllDirectories))
        {
            string target = Path.Combine(to, Path.GetRelativePath(from, file));
            Directory.CreateDirectory(Path.GetDirectoryName(target)!);
            File.WriteAllBytes(target, File.ReadAllBytes(file));
        }
    }

    private void AddModule(string tiny, string module, float up)
    {
        Copy(Families.Path(tiny), _folder.Path(tiny));
        Copy(Families.Path(tiny + "-lora"), Adapter);
        SafeTensors.Write(
            Path.Combine(Adapter, LoraShape.WeightsFile),
            [
                .. ModelFolder.Open(Families.Path(tiny + "-lora")).OpenAdapter().Values
                    .Select(tensor => new NamedTensor(tensor.Name, tensor.Shape, tensor.Read)),
                new($"base_model.model.{module}.lora_A.weight", [4, 16], () => ones([4, 16])),
                new($"base_model.model.{module}.lora_B.weight", [16, 4], () => full([16, 4], up)),
            ]);
    }
}
