using System.Text.Json;
using System.Text.Json.Nodes;
using Casp.Objectives;
using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;
using Casp.Scoring;
using Casp.Text;
using Casp.Training;

namespace Casp.Tests.Training;

/// <summary>Which tokens <c>casp sft</c> trains on.</summary>
public sealed class SupervisedTests : IDisposable
{
    private readonly TinyTask _task = new();

    public void Dispose() => _task.Dispose();

    // The tiny tokenizer makes a token of each word, number and sign.
    [Theory]
    [InlineData("sft-call.jsonl", "calls.jinja", "last", 22)]
    [InlineData("sharegpt-calls.jsonl", "calls.jinja", "last", 22 + 2)]
    [InlineData("sft-two-replies.jsonl", "calls.jinja", "last", 3)]
    [InlineData("sft-two-replies.jsonl", "calls.jinja", "all", 16 + 3)]
    [InlineData("sft-two-replies.jsonl", null, "all", 16 + 3)]
    [InlineData("sft-open-thought.jsonl", "opens-thought.jinja", "last", 6)]
    public void It_trains_on_the_tokens_that_casp_data_marks(string file, string? template, string turns, int tokens)
    {
        string[] shared =
        [
            "--data", Repository.Fault(file), "--model", _task.Model, "--json", "--set", $"sft.turns={turns}", "--set",
            $"prompt.template={(template is null ? "null" : Repository.Fault(template))}",
        ];

        Command data = Command.Succeed(["data", "--for", "sft", .. shared]);
        Command sft = Command.Succeed(
            ["sft", .. shared, "--out", _task.Path("run"), "--steps", "1", "--set", "update.prompts=1"]);

        int marked = data.Json.GetProperty("problems")[0].GetProperty("sft").EnumerateArray()
            .SelectMany(sequence => sequence.EnumerateArray())
            .Where(span => span.GetProperty("trained").GetBoolean())
            .Sum(span => span.GetProperty("ids").GetArrayLength());
        Assert.Equal(tokens, marked);
        Assert.Equal(tokens, sft.Json.GetProperty("last").GetProperty("trained_tokens").GetDouble());
        Assert.Equal(tokens == 3, sft.Error.Contains("set sft.turns=all", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("qwen3_5-text", "portable")]
    [InlineData("gemma3-text", "portable")]
    [InlineData("phi3", "tensors")]
    public void Turns_in_one_sequence_have_the_gradient_that_they_have_apart(string family, string kernels)
    {
        using var model = new RandomModel(Families.Config(family), kernels);
        List<TaughtSequence> apart = [];
        TaughtSequence? together = null;
        foreach ((int asked, int said) in ((int, int)[])[(4, 3), (1, 1), (9, 5)])
        {
            int[] prompt = [.. together?.Ids ?? [], .. model.Ids(asked)];
            int[] reply = model.Ids(said);
            apart.Add(TaughtSequence.Of(prompt, reply, null));
            together = TaughtSequence.Of(prompt, reply, together);
        }

        Experience other = Experiences.Of(model.Ids(3), model.Ids(2));
        Close.Tensors(
            model.Gradients([.. apart.Select(SupervisedStep.ToExperience), other], Methods.Supervised),
            model.Gradients([SupervisedStep.ToExperience(together!), other], Methods.Supervised),
            1e-3);
    }

    [Fact]
    public void Only_a_long_example_gets_LongRoPEs_long_frequencies()
    {
        // The model's threshold is 128 tokens. Its copy has the short frequencies at any length.
        string model = Families.Path("phi3");
        Directory.CreateDirectory(_task.Path("short"));
        foreach (string file in Directory.GetFiles(model))
        {
            File.Copy(file, _task.Path($"short/{Path.GetFileName(file)}"));
        }

        var config = JsonNode.Parse(File.ReadAllText(_task.Path("short/config.json")))!;
        config["rope_scaling"]!["long_factor"] = config["rope_scaling"]!["short_factor"]!.DeepClone();
        _task.Folder.Write("short/config.json", config.ToJsonString());
        Problem[] problems =
        [
            new("short", "t3 t4 t5 t6", "t7 t8 t9"),
            new("long", string.Join(' ', Enumerable.Range(3, 140).Select(id => $"t{id}")), "t7 t8"),
        ];
        double[] Losses(string folder, string run)
        {
            Recipe recipe = _task.Recipe.With("model", folder).With("steps", 2).With("update.prompts", 1)
                .With("rollout.max_tokens", 500).With("optimizer.learning_rate", 1e-30);
            IReadOnlyList<StepRecord> steps = new Trainer(recipe) { Problems = problems }.Imitate(_task.Path(run));
            return [.. steps.OrderByDescending(step => step["trained_tokens"]).Select(step => step["loss"]!.Value)];
        }

        (double[] losses, double[] withShort) = (Losses(model, "a"), Losses(_task.Path("short"), "b"));

        Assert.Equal(withShort[0], losses[0]);
        Assert.NotEqual(withShort[1], losses[1]);
    }

    [Fact]
    public void Rows_that_cannot_be_taught_are_named_and_a_file_of_them_is_refused()
    {
        string call = File.ReadAllText(Repository.Fault("sft-call.jsonl")).Trim();
        string plain = JsonSerializer.Serialize(new { prompt = "1", completion = "2" });
        string[] Sft(string rows) =>
        [
            "sft", "--model", _task.Model, "--data", _task.Folder.Write("a.jsonl", rows), "--out", _task.Path("run"),
            "--steps", "1",
        ];

        Assert.Contains("a.jsonl:1: a tool call can only be taught through a chat template", Command.Refuse(Sft(call)));
        Assert.Matches("1 of 2 problems cannot be taught.*a.jsonl:2", Command.Succeed(Sft($"{plain}\n{call}")).Error);
    }
}
