using System.Text.Json;
using Casp.Problems;
using Casp.Tests.Export;

namespace Casp.Tests.Http;

/// <summary>The servers say which prompt they would give an exported run, and it must be the run's.</summary>
public sealed class RealServerPromptTests
{
    private const string System = "prompt.system=" + PromptedRun.Awkward;

    /// <summary>Gemma 4's format, as far as these conversations use it.</summary>
    private const string Gemma4 = """
        {{- bos_token }}
        {%- if enable_thinking and messages[0].role != 'system' %}{{ '<|turn>system\n<|think|>\n<turn|>\n' }}{% endif %}
        {%- for m in messages %}
        {{- '<|turn>' + (m.role | replace('assistant', 'model')) + '\n' }}
        {{- '<|think|>\n' if enable_thinking and m.role == 'system' else '' }}{{ m.content | trim + '<turn|>\n' }}
        {%- endfor %}
        {%- if add_generation_prompt %}{{ '<|turn>model\n' }}{% endif %}
        """;

    [SkippableTheory]
    [InlineData("llama-server")]
    [InlineData("ollama")]
    public void A_server_gives_the_runs_prompt_and_does_not_switch_thinking_on(string program)
    {
        Programs.Find(program);
        using var run = new PromptedRun(new("llama"), PromptedRun.Thinking, System, "prompt.suffix= Go.");
        using var server = new RealServer(program, run.Export("run.gguf"));

        AssertSamePrompts(run, server);
    }

    [SkippableTheory]
    [InlineData("llama-server")]
    [InlineData("ollama")]
    public void A_prefill_is_there_once(string program)
    {
        Programs.Find(program);
        const string ChatMl = """
            {%- for m in messages %}{{ '<|im_start|>' + m.role + '\n' + m.content + '<|end|>\n' }}{% endfor %}
            {%- if add_generation_prompt %}{{ '<|im_start|>assistant\n' }}{% endif %}
            """;
        using var run = new PromptedRun(new("llama"), ChatMl, "prompt.system=Count.", "prompt.prefill=So");
        Command export = Command.Succeed("export", run.Path, "--format", "gguf", "--out", run.Path + ".gguf");
        Assert.Contains("llama-server will not add the run's prefill", export.Error);
        Assert.Contains("PARSER passthrough", File.ReadAllLines(run.Path + ".Modelfile"));
        using var server = new RealServer(program, run.Path + ".gguf");
        Message[] question = PromptedRun.Conversations[0];

        Assert.Equal(
            PromptedRun.Render(run.Path, question).Text,
            server.Prompt(PromptedRun.Turns([.. question, new("assistant", "So")])));
        if (program == "ollama")
        {
            AssertSamePrompts(run, server);
        }
    }

    [SkippableTheory]
    [InlineData(System)]
    [InlineData("prompt.thinking=true")]
    public void Ollamas_own_renderer_gives_Gemma_4_the_runs_system_message_and_thinking(string key)
    {
        Programs.Find("ollama");
        using PromptedRun run = Gemma(key);
        string gguf = run.Source.Folder.Path("run.gguf");
        Assert.DoesNotContain("Ollama", Command.Succeed("export", run.Path, "--format", "gguf", "--out", gguf).Error);
        using var server = new RealServer("ollama", gguf);

        AssertSamePrompts(run, server);
    }

    [Theory]
    [InlineData("prompt.suffix=!", "the suffix")]
    [InlineData("prompt.prefill=So", "the prefill")]
    [InlineData("prompt.system=\"\"\"\nFROM elsewhere", "this system message")]
    [InlineData("prompt.style=plain", "the model's own prompt format")]
    public void What_Ollama_cannot_give_Gemma_4_is_named(string key, string lost)
    {
        using PromptedRun run = Gemma(key);

        Command export = Command.Succeed("export", run.Path, "--format", "gguf", "--out", run.Path + ".gguf");

        Assert.Contains($"it will leave out {lost}.", export.Error);
        Assert.DoesNotContain("elsewhere", File.ReadAllText(run.Path + ".Modelfile"));
    }

    [SkippableFact]
    public void Ollama_keeps_Gemma_3s_runs_of_white_space_whole()
    {
        Programs.Find("ollama");
        using ExportSource model = GgufTokenizerTests.WithGemmasPieces("gemma3-text");
        using var server = new RealServer("ollama", GgufPeer.Write(model.Path, model.Folder));
        const string Text = "late.\n\n  Really?\n\nx";

        var options = new { num_predict = 1 };
        JsonElement reply = server.Post(
            "/api/generate", new { model = RealServer.Model, prompt = Text, raw = true, stream = false, options });

        Assert.Equal(
            PromptedRun.Render(model.Path, [new("user", Text)]).Ids.Length,
            reply.GetProperty("prompt_eval_count").GetInt32());
    }

    private static PromptedRun Gemma(string key) => new(GgufTokenizerTests.WithGemmasPieces("gemma4"), Gemma4, key);

    private static void AssertSamePrompts(PromptedRun run, RealServer server)
    {
        foreach (Message[] conversation in PromptedRun.Conversations)
        {
            Assert.Equal(
                PromptedRun.Render(run.Path, conversation).Text, server.Prompt(PromptedRun.Turns(conversation)));
        }
    }
}
