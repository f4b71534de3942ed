using Casp.Evaluation;
using Casp.Models;
using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;
using Casp.Sampling;
using Casp.Text;
using Casp.Training;

namespace Casp.Tests.Sampling;

/// <summary>Stop strings and prefills with a local model.</summary>
public sealed class StopTests : IDisposable
{
    private readonly TinyTask _task = new();

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_response_ends_with_the_token_that_completes_a_stop_string(bool cpuKernels)
    {
        Recipe recipe = _task.Recipe.With("cpu_kernels", cpuKernels);
        (int[] Ids, bool Finished, string Text)[] free = Sample(recipe);
        (int[] Ids, bool Finished, string Text)[] stopped = Sample(recipe.With("rollout.stop", "1,"));

        int[] pair = [2, 7];
        Assert.Contains(free, each => each.Text.Contains("1,"));
        foreach ((var whole, var cut) in free.Zip(stopped))
        {
            int at = whole.Ids.AsSpan().IndexOf(pair);
            Assert.Equal(at < 0 ? whole.Ids : whole.Ids[..(at + 2)], cut.Ids);
            Assert.Equal((whole.Finished || at >= 0, whole.Text.Split("1,")[0]), (cut.Finished, cut.Text));
        }
    }

    [Fact]
    public void Training_validation_and_the_bank_stop_and_the_model_keeps_its_stop_strings()
    {
        Recipe recipe = _task.Recipe.Assign("rollout.stop=['1', '2', '3', '4', ':', ',', '<unk>']")
            .With("prompt.prefill", "1").With("validation.data", _task.Data).With("rehearsal.weight", 1);

        IReadOnlyList<StepRecord> steps = new Trainer(recipe).Train(_task.Path("run"));
        Command eval = Command.Succeed(
            "eval", "--model", _task.Path("run"), "--data", _task.Data, "-n", "2", "--out", _task.Path("eval"));

        Assert.Equal(0, steps[^1]["truncated_share"]);
        Assert.Equal(0.25, steps[^1]["validation_pass_at_1"]);
        Assert.Equal(steps[^1]["bank_responses"], steps[^1]["bank_tokens"]);
        Assert.Contains("The stop strings are those", eval.Error);
        Assert.All(EvaluationFolder.ReadSamples(_task.Path("eval")), sample =>
            Assert.Equal(("1", 1, true), (sample.Response, sample.Tokens, sample.Finished)));
    }

    [Fact]
    public void A_given_text_loses_its_prefill_and_unless_it_is_taught_what_follows_a_stop_string()
    {
        Recipe recipe = _task.Recipe.With("prompt.prefill", "4:").With("rollout.stop", ",");
        using Policy policy = Open(recipe);
        Prompted prompt = policy.Prompt([new Problem("1", "1", "2") { Solution = "4:1,2" }], _ => { })[0];
        List<Notice> notices = [];

        Assert.Equal([2, 7, 0], policy.Encode(prompt, "4:1,2"));
        Lesson lesson = new LessonWriter(policy.Format, recipe.Settings).Write([prompt.Problem], notices.Add)[0];
        Assert.Equal([2, 7, 3, 0], SupervisedStep.ToExperience(lesson.Sequences[0]).Episode.Ids);
        Assert.Contains("go on after a string of rollout.stop", Assert.Single(notices).Text);
    }

    [SkippableTheory]
    [InlineData("</answer>", "<answer>5</answer>.\nMore", "<answer>5</answer>", "<answer>5</answer>.")]
    [InlineData("🙂", "5🙂6", "5", "5🙂")]
    [InlineData("<|im_start|>user", "5<repo_name>6<|im_start|>user\nHi", "56", "5<repo_name>6<|im_start|>user")]
    public void A_stop_string_may_span_tokens_and_end_inside_one(string stop, string written, string text, string drawn)
    {
        using var format = new PromptFormat(ModelFolder.Open(SmolLm.Path), new());
        var matcher = new StopMatcher(format.Tokenizer, [stop]);

        int[] ids = matcher.UpToStop(format.Tokenizer.Encode(written));

        Assert.Equal(drawn, format.Tokenizer.Decode(ids, keepSpecial: true));
        Assert.Equal(text, matcher.Text("", [], ids));
    }

    [SkippableFact]
    public void A_few_shot_answer_does_not_run_on_into_the_next_question()
    {
        Command.Succeed(
            "eval", "--model", SmolLm.Path, "--data", Repository.Fault("fewshot.jsonl"), "--out", _task.Path("eval"),
            "-n", "1", "--temperature", "0", "--set", "prompt.style=plain", "--set", "rollout.max_tokens=24",
            "--set", """rollout.stop=["\n\n"]""");

        Assert.All(EvaluationFolder.ReadSamples(_task.Path("eval")), sample =>
        {
            Assert.Matches(@"\A [0-9]+\z", sample.Response);
            Assert.True(sample.Finished);
        });
        Assert.Contains(EvaluationFolder.ReadSamples(_task.Path("eval")), sample => sample.Correct);
    }

    public void Dispose() => _task.Dispose();

    private Policy Open(Recipe recipe) => new(ModelFolder.Open(_task.Model), recipe.Settings, null);

    private (int[] Ids, bool Finished, string Text)[] Sample(Recipe recipe)
    {
        using Policy policy = Open(recipe);
        Prompted prompt = policy.Prompt([new Problem("1", "1 2 :", "1")], _ => { })[0];
        policy.Load(training: false, 0, prompt.Ids.Length + 12, _ => { });
        var responses = new (int[], bool, string)[100];
        policy.Generator(recipe.Settings.Rollout).Sample(
            [new SampleRequest(prompt.Ids, [.. responses.Select((_, i) => new Draw((ulong)i, 12))])],
            (_, i, rollout) => responses[i] = (rollout.Ids, rollout.Finished, policy.Text(prompt, rollout)),
            CancellationToken.None);
        return responses;
    }
}
