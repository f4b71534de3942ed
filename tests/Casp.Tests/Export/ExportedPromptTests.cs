using Casp.Models;
using Casp.Problems;
using Casp.Recipes;
using Casp.Templates;

namespace Casp.Tests.Export;

/// <summary>An export is prompted as its run was: by Casp, and by whatever only renders its template.</summary>
public sealed class ExportedPromptTests
{
    private const string System = "prompt.system=" + PromptedRun.Awkward;

    [Theory]
    [InlineData(PromptedRun.Thinking, System, "prompt.suffix=!", "prompt.prefill=So", "rollout.stop=[a, b]")]
    [InlineData(PromptedRun.Thinking, "prompt.style=plain", "prompt.thinking=false")]
    [InlineData(null, "rollout.stop=[a]")]
    public void Casp_takes_an_exports_prompt_as_settings_that_can_be_overridden(string? template, params string[] keys)
    {
        using var run = new PromptedRun(new("llama"), template, keys);
        string exported = run.Export(), again = run.Source.Folder.Path("again");
        Command.Succeed("export", exported, "--dtype", "bf16", "--out", again);
        static Settings Of(string model) => ModelFolder.Open(model).WithItsPrompts(Recipe.Default, _ => { }).Settings;

        foreach (string model in (string[])[exported, again])
        {
            Assert.Equal(Of(run.Path).Prompt, Of(model).Prompt);
            Assert.Equal(Of(run.Path).Rollout.Stop, Of(model).Rollout.Stop);
            foreach (string[] own in (string[][])[[], ["prompt.system=null", "prompt.suffix=?", "prompt.style=auto"]])
            {
                Assert.Equivalent(
                    PromptedRun.Render(run.Path, PromptedRun.Conversations[1], own),
                    PromptedRun.Render(model, PromptedRun.Conversations[1], own),
                    strict: true);
            }
        }

        Assert.Equal(File.ReadAllText(exported + "/README.md"), File.ReadAllText(again + "/README.md"));
    }

    [Theory]
    [InlineData(PromptedRun.Thinking, 0)]
    [InlineData(null, 2)]
    public void Training_on_from_an_export_keeps_nothing_of_a_prompt_that_it_replaces(string? template, int rank)
    {
        using var run = new PromptedRun(new("llama"), template, "prompt.system=First", "prompt.suffix=!");
        string next = run.Source.Folder.Path("next"), exported = run.Source.Folder.Path("second");

        PromptedRun.Train(run.Export(), next, "prompt.system=Second", $"lora.rank={rank}");
        Command.Succeed("export", next, "--out", exported);

        Assert.All(Directory.GetFiles(next + "/model").Concat(Directory.GetFiles(exported)), file =>
            Assert.DoesNotContain("First", File.ReadAllText(file)));
        Assert.Equal(
            PromptedRun.Render(run.Path, PromptedRun.Conversations[0], "prompt.system=Second").Text,
            PromptedRun.Render(exported, PromptedRun.Conversations[0]).Text);
    }

    [Fact]
    public void A_run_with_the_models_own_prompt_keeps_its_files_and_a_model_without_its_run_is_warned_of()
    {
        using var run = new PromptedRun(new("llama"), PromptedRun.Thinking);
        string moved = run.Source.Folder.Path("moved");

        Assert.Equal(
            File.ReadAllText(run.Source.Path + "/tokenizer_config.json"),
            File.ReadAllText(run.Export() + "/tokenizer_config.json"));

        Directory.Move(run.Path + "/model", moved);
        Assert.Contains("outside the run", Command.Succeed("export", moved, "--out", moved + "-exported").Error);
    }

    [Fact]
    public void Each_of_several_named_templates_gets_the_prompt()
    {
        using var source = new ExportSource("llama");
        source.Change("tokenizer_config.json", """
            {"chat_template": [{"name": "default", "template": "D{{ messages[0].content }}"},
                               {"name": "tool_use", "template": "T{{ messages[0].content }}"}]}
            """);
        PromptedRun.Train(source.Path, source.Folder.Path("run"), "prompt.system=S");
        Command.Succeed("export", source.Folder.Path("run"), "--out", source.Folder.Path("exported"));

        Assert.Equal(
            ["DS", "TS"],
            JsonFile.Read(source.Folder.Path("exported/tokenizer_config.json")).Sections("chat_template")
                .Select(named => Render(named.Text("template")!, PromptedRun.Conversations[0])));
    }

    [Fact]
    public void Any_text_and_any_template_come_back_as_they_were()
    {
        string[] letters =
            ["\"", "\\", "\n", "\r\n", "\t", "\u001b", " ", "%}", "}}", "#}", "{%", "é", "🙂", "\\u", "a"];
        string[] pieces =
            ["\n", "\r\n", "  ", "{% if true %}x{% endif %}", "{{- messages[0].content }}", "{# c #}", "y"];
        var random = new Random(1);
        string Draw(string[] parts) => string.Concat(random.GetItems(parts, random.Next(1, 7)));
        for (int i = 0; i < 300; i++)
        {
            var settings =
                new PromptSettings { System = Draw(letters), Suffix = Draw(letters), Prefill = Draw(letters) };
            string own = Draw(pieces), stop = Draw(letters);

            string wrapped = new TrainedPrompt(settings, [stop]) { End = settings.Prefill }.Wrap(own);

            Settings read = TrainedPrompt.Read(wrapped, "template")!.Settings;
            Assert.Equal((settings, stop), (read.Prompt, read.Rollout.Stop.Single()));
            Assert.Equal(own, TrainedPrompt.Unwrap(wrapped));
            Assert.Equal(
                Render(own, [new("system", settings.System)]) + settings.Prefill,
                Render(wrapped, PromptedRun.Conversations[0]));
        }
    }

    [SkippableFact]
    public void Published_templates_give_the_runs_prompt_with_no_settings()
    {
        using var run =
            new PromptedRun(new("llama"), "{{ messages }}", System, "prompt.suffix= Go.", "prompt.prefill=So");
        var reference = JsonFile.Read(SharedData.Path("reference/chat-templates.json"));
        foreach (JsonFile published in reference.Sections("templates"))
        {
            File.WriteAllText(run.Path + "/model/chat_template.jinja", published.Text("template"));

            string wrapped = File.ReadAllText(run.Export(published.Text("name")!) + "/chat_template.jinja");

            Assert.All(PromptedRun.Conversations, conversation =>
                Assert.Equal(PromptedRun.Render(run.Path, conversation).Text, Render(wrapped, conversation)));
        }
    }

    private static string Render(string template, Message[] conversation)
    {
        var tokens = new Dictionary<string, string> { ["eos_token"] = "<|end|>" };
        return new PromptWriter(new(), Template.Parse(template, "template"), tokens).Write(conversation, []).Text;
    }
}
