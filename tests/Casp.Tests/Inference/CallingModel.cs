using System.Text.Json;
using System.Text.Json.Nodes;
using Casp.Chat;
using Casp.Inference;
using Casp.Models;
using Casp.Problems;
using Casp.Recipes;
using Casp.Training;
using Microsoft.Extensions.AI;

namespace Casp.Tests.Inference;

/// <summary>
/// A run in which a tiny model has learned to answer "a ?" by saying "wait", calling <c>look</c> with a, and repeating
/// the result.
/// </summary>
public abstract class CallingModel : IDisposable
{
    private readonly TempFolder _folder = new();

    /// <param name="template">The model's chat template.</param>
    /// <param name="special">Its special tokens.</param>
    /// <param name="words">The other tokens of its calls.</param>
    protected CallingModel(string template, string[] special, string[] words)
    {
        string model = _folder.Path("model");
        new ScratchModel([.. special, .. words, "1", "2", "3", "?", "wait", "look", "key", "call", ":", "{", "}"])
        { Layers = 2, Width = 32, Inner = 48, Heads = 2, Context = 256, Deviation = 0.1 }
            .Write(model, seed: 1);
        var added = special.Index()
            .ToDictionary(token => $"{token.Index + 2}", token => new { content = token.Item, special = true });
        _folder.Write("model/tokenizer_config.json", JsonSerializer.Serialize(
            new { eos_token = "<end>", chat_template = template, added_tokens_decoder = added }));

        // A template without tools is taught the built-in format, which takes the tools themselves.
        AIFunction[] tools = [Look(key => key)];
        bool isBuiltIn = special.Length == 0;
        string Row(int key, int value)
        {
            JsonElement calls = JsonSerializer.SerializeToElement(
                new[] { new { type = "function", function = new { name = "look", arguments = new { key } } } });
            IReadOnlyList<Message> turns =
            [
                new("user", $"{key} ?"),
                new("assistant", "wait") { ToolCalls = calls },
                new("tool", $"{value}"),
                new("assistant", $"{value}"),
            ];
            var row = new JsonObject
            {
                ["messages"] = JsonSerializer.SerializeToNode(turns.Select(turn => turn.ToFields())),
                ["tools"] = JsonSerializer.SerializeToNode(ChatMessages.ToolsFromChat(tools)),
            };
            return row.ToJsonString() + "\n";
        }

        string data = _folder.Write("calls.jsonl", Row(1, 2) + Row(1, 3) + Row(2, 2) + Row(2, 3));
        Recipe recipe = Recipe.Default.With("model", model).With("data", data).With("dtype", "fp32").With("steps", 140)
            .With("sft.turns", "all").With("update.prompts", 4).With("rollout.max_tokens", 60)
            .With("optimizer.learning_rate", 0.01);
        new Trainer(recipe) { Tools = isBuiltIn ? tools : [] }.Imitate(Run);
    }

    public string Run => _folder.Path("run");

    public static AIFunction Look(Func<int, object> find) => AIFunctionFactory.Create((int key) => find(key), "look");

    public Task<LanguageModel> Load() => LanguageModel.LoadAsync(Run);

    public void Dispose()
    {
        _folder.Dispose();
        GC.SuppressFinalize(this);
    }

    /// <summary>Marks calls with Gemma 4's special tokens, and opens the result instead of ending its turn.</summary>
    public sealed class LikeGemma() : CallingModel(
        "{% for t in tools or [] %}{{ t.function.name }} {% endfor %}{% for m in messages %}{{ m.content }}"
        + "{% for c in m.tool_calls or [] %}<|tool_call>call:{{ c.function.name }}{{ '{' }}"
        + "{% for k, v in c.function.arguments.items() %}{{ k }}:{{ v if v is number else '<|\"|>' + v + '<|\"|>' }}"
        + "{% endfor %}}<tool_call|><|tool_response>{% else %}<end>{% endfor %}{% endfor %}",
        ["<|tool_call>", "<tool_call|>", "<|tool_response>"],
        []);

    /// <summary>Has a template that knows neither tools nor system turns.</summary>
    public sealed class WithoutFormat() : CallingModel(
        "{% for m in messages if m.role != 'system' %}{{ m.content }}<end>{% endfor %}",
        [],
        ["<", ">", "/", "_", "\"", ",", "tool", "name", "arguments"]);
}
