using System.Text.Json.Nodes;
using Casp.Models;
using Casp.Problems;
using Casp.Recipes;
using Casp.Text;
using Casp.Training;

namespace Casp.Tests.Export;

/// <summary>A run of one step, for what its prompt settings become in an export.</summary>
internal sealed class PromptedRun : IDisposable
{
    /// <summary>It is syntax to Jinja, Go's templates, JSON, YAML, Markdown and HTML.</summary>
    public const string Awkward = "Say \"{{ 7*7 }}\" %} {# \\n\t\\boxed{}\n```\n# <b>é🙂</b>: '";

    /// <summary>As Qwen3.5's, it thinks only if asked, and starts a prefilled turn in another way.</summary>
    public const string Thinking = """
        {%- macro text(content) %}{{ content if content is string else content | map(attribute='text') | join }}
        {%- endmacro %}
        {%- for m in messages %}[{{ m.role }}]{{ '(thought)' if m.role == 'assistant' and loop.last else '' }}
        {{- text(m.content) | trim }}<|end|>
        {% endfor %}
        {%- if add_generation_prompt %}[assistant]{{ '(think' if enable_thinking else '()' }}{% endif %}

        """;

    public PromptedRun(ExportSource source, string? template, params string[] keys)
    {
        Source = source;
        source.Change("tokenizer.json", """
            {"decoder": {"type": "ByteLevel", "add_prefix_space": false, "trim_offsets": true}}
            """);
        source.Change("tokenizer_config.json", new JsonObject { ["chat_template"] = template }.ToJsonString());
        Train(source.Path, Path, keys);
    }

    public static Message[][] Conversations { get; } =
    [
        [new("user", "What is 6 + 7?")],
        [new("user", "Hi"), new("assistant", "Yes?"), new("user", "Two\n\nlines")],
    ];

    public ExportSource Source { get; }

    public string Path => Source.Folder.Path("run");

    /// <summary>Keys are given as after <c>--set</c>.</summary>
    public static void Train(string model, string run, params string[] keys)
    {
        Recipe recipe = Recipe.Default.With("model", model).With("dtype", "fp32").With("steps", 1)
            .With("optimizer.learning_rate", 0.01);
        new Trainer(keys.Aggregate(recipe, (all, key) => all.Assign(key)))
        {
            Problems = [new Problem("1", "t3 t4 t5", "2") { Solution = "t6 t7 t8" }],
        }.Imitate(run);
    }

    /// <summary>The prompt that Casp gives a model, with these keys set.</summary>
    public static Prompt Render(string model, Message[] conversation, params string[] keys)
    {
        var folder = ModelFolder.Open(model);
        Recipe given = keys.Aggregate(Recipe.Default, (all, key) => all.Assign(key));
        using var format = new PromptFormat(folder, folder.WithItsPrompts(given, _ => { }).Settings.Prompt);
        return format.Render(conversation);
    }

    public static object[] Turns(Message[] conversation) =>
        [.. conversation.Select(turn => new { role = turn.Role, content = turn.Content })];

    public string Export(string name = "exported")
    {
        string path = Source.Folder.Path(name);
        Command.Succeed("export", Path, "--format", name.EndsWith(".gguf", StringComparison.Ordinal) ? "gguf" : "hf",
            "--dtype", "fp32", "--out", path);
        return path;
    }

    public void Dispose() => Source.Dispose();
}
