using Casp.Models;
using Casp.Problems;

namespace Casp.Tests.Export;

/// <summary>What Casp saves is the same model in transformers and PEFT, and the other way round.</summary>
public sealed class TransformersTests(TransformersPeer python) : IClassFixture<TransformersPeer>, IDisposable
{
    private const string System = "prompt.system=" + PromptedRun.Awkward;

    private readonly TempFolder _folder = new();

    public static TheoryData<string> Models =>
        ["models/llama3", "models/qwen2", "models/qwen3", .. Families.Names.Select(name => "families/" + name)];

    [Fact]
    public void Every_family_is_among_the_models() => Assert.Equal(
        Casp.Models.Families.Family.All.Select(family => family.Name),
        Models.Select((object[] row) => ModelFolder.Open(Repository.Reference((string)row[0])).ReadConfig().Family.Name)
            .Distinct().Order(StringComparer.Ordinal));

    [SkippableTheory]
    [MemberData(nameof(Models))]
    public void A_model_and_an_adapter_give_the_same_logits_whoever_saved_them(string tiny)
    {
        SlowTests.Mark();
        python.Require();
        string source = Copy(tiny), full = _folder.Path("full"), lora = _folder.Path("lora");
        int[] ids = ExportSource.Ids;
        double[] untrained = ExportSource.Logits(source);
        void AssertSame(string folder, double[] theirs)
        {
            double[] ours = ExportSource.Logits(folder);
            Assert.InRange(ExportSource.Error(ours, theirs), 0, 1e-4);
            Assert.InRange(ExportSource.Error(ours, untrained), 0.005, 10);
        }

        void Load(string folder, string loader) =>
            AssertSame(folder, python.Call<double[]>("logits", new { folder, loader, ids, @base = source }));

        void Save(string folder, bool adapter)
        {
            string saved = _folder.Path($"saved-{adapter}");
            AssertSame(saved, python.Call<double[]>("save", new { folder, @out = saved, ids, adapter }));
        }

        PromptedRun.Train(source, full);
        PromptedRun.Train(source, lora, "lora.rank=2");
        Command.Succeed("export", lora, "--out", _folder.Path("merged"));

        Load(full + "/model", "whole");
        Load(lora + "/model", "AutoPeftModelForCausalLM");
        Load(lora + "/model", "PeftModel");

        // transformers has no such class for Mistral's multimodal models.
        Load(_folder.Path("merged"), tiny == "families/ministral3" ? "whole" : "AutoModelForCausalLM");
        Save(full + "/model", adapter: false);
        Save(source, adapter: true);
    }

    [SkippableTheory]
    [InlineData(PromptedRun.Thinking, System, "prompt.suffix= Be brief.", "prompt.thinking=true")]
    [InlineData(PromptedRun.Thinking, "prompt.prefill=So ", "rollout.stop=[\"\\n\\n\", '\"🙂']")]
    [InlineData(PromptedRun.Thinking, System, "prompt.style=plain", "prompt.prefill=\nA:")]
    [InlineData(null, "prompt.suffix=\nAnswer:")]
    public void Apply_chat_template_and_the_cards_example_give_the_runs_prompt(string? template, params string[] keys)
    {
        python.Require();
        var source = new ExportSource("llama", """{"architectures": ["LlamaForCausalLM"]}""");

        // Casp adds this BOS, which apply_chat_template leaves to the template.
        source.Change("tokenizer_config.json", """{"bos_token": "<|end|>", "add_bos_token": true}""");
        using var run = new PromptedRun(source, template, [.. keys, "rollout.max_tokens=2"]);
        string folder = run.Export();

        foreach (Message[] conversation in PromptedRun.Conversations)
        {
            Assert.Equal(PromptedRun.Render(run.Path, conversation).Ids, Chat(folder, PromptedRun.Turns(conversation)));
        }

        Assert.Equal(
            PromptedRun.Render(run.Path, [new("user", "Your question")]).Ids,
            python.Call<int[]>("card", new { folder }));
    }

    [SkippableFact]
    public void A_caller_may_give_the_prompts_parts_itself_or_do_without_them()
    {
        python.Require();
        using var run =
            new PromptedRun(new("llama"), PromptedRun.Thinking, System, "prompt.suffix=!", "prompt.prefill=So");
        string folder = run.Export();
        Message[] question = [new("user", "Hi")];
        int[] Ours(params string[] keys) => PromptedRun.Render(run.Path, question, keys).Ids;

        Assert.Equal(Ours("prompt.system=Mine"), Chat(folder, PromptedRun.Turns([new("system", "Mine"), .. question])));
        Assert.Equal(Ours(), Chat(folder, PromptedRun.Turns([new("user", "Hi!")])));
        object[] parts = [new { type = "text", text = "Hi" }];
        Assert.Equal(Ours(), Chat(folder, [new { role = "user", content = parts }]));
        object[] begun = PromptedRun.Turns([.. question, new("assistant", "Well")]);
        Assert.Equal(Ours("prompt.prefill=Well"), Chat(folder, begun, new { continue_final_message = true }));
        Assert.Equal(
            PromptedRun.Render(run.Source.Path, question).Ids,
            Chat(folder, PromptedRun.Turns(question), new { add_generation_prompt = true, as_trained = false }));
    }

    [SkippableFact]
    public void The_fixture_script_gives_the_stored_numbers_and_makes_a_fixture_that_Casp_agrees_with()
    {
        SlowTests.Mark();
        python.Require();
        int Script(params string[] arguments) => python.Call<int>("fixtures", new { arguments });

        Assert.Equal(0, Script("check", "granite", "lfm2-lora"));
        Assert.Equal(0, Script("--folder", _folder.Root, "model", "new", Families.Path("gemma3/config.json")));
        Assert.Equal(0, Script("--folder", _folder.Root, "adapter", "new"));

        Tests.Models.ReferenceModelTests.AssertMatches(_folder.Path("new"), "portable");
        Tests.Models.ReferenceModelTests.AssertMatches(_folder.Path("new-lora"), "portable");
        string numbers = _folder.Path("new.expected.json");
        File.WriteAllText(
            numbers, File.ReadAllText(numbers).Replace("\"loss\":", "\"loss\":1", StringComparison.Ordinal));
        Assert.Equal(1, Script("--folder", _folder.Root, "check", "new"));
    }

    public void Dispose() => _folder.Dispose();

    private int[] Chat(string folder, object[] messages, object? options = null) =>
        python.Call<int[]>("chat", new { folder, messages, options = options ?? new { add_generation_prompt = true } });

    /// <summary>The first tiny models have no tokenizer, and borrow a family's.</summary>
    private string Copy(string tiny)
    {
        string copy = Directory.CreateDirectory(_folder.Path("source")).FullName;
        foreach (string file in Directory.GetFiles(Families.Path("granite"), "tokenizer*")
            .Concat(Directory.GetFiles(Repository.Reference(tiny))))
        {
            File.WriteAllBytes(Path.Combine(copy, Path.GetFileName(file)), File.ReadAllBytes(file));
        }

        // transformers 5.9 scales RoPE in Olmo 3's sliding layers too. The version that made the fixture does not.
        if (tiny == "families/olmo3")
        {
            JsonFile unscaled = Families.Config("olmo3", """{"rope_scaling": null}""");
            _folder.Write("source/config.json", unscaled.Root.GetRawText());
        }

        return copy;
    }
}
