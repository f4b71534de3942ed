using System.Text.Json;
using Casp.Backend;
using Casp.Backend.Cpu;
using Casp.Models;
using Casp.Problems;
using Casp.Recipes;
using Casp.Sampling;

namespace Casp.Tests.Training;

/// <summary>What a command settles before its first step.</summary>
public sealed class StartTests : IDisposable
{
    private readonly TinyTask _task = new();

    [Theory]
    [InlineData("rollout.temperature=0")]
    [InlineData("rollout.samples=1")]
    [InlineData("rollout.budget=5")]
    [InlineData("verifier=maths")]
    [InlineData("validation.best_by=pass@999")]
    public void A_dry_run_refuses_what_training_does(string setting)
    {
        string[] train = ["train", _task.RecipeFile, "--set", setting, "--out", _task.Path("run")];

        Assert.Equal(Command.Refuse(train), Command.Refuse([.. train, "--dry-run"]));
    }

    [Fact]
    public void One_runs_threads_are_not_the_next_ones()
    {
        Engine.Create(new Settings { Threads = Threads.Default + 1 }).Dispose();
        Engine.Create(new Settings()).Dispose();

        Assert.Equal(Threads.Default, Threads.Count);
    }

    [Fact]
    public void Only_the_start_of_a_huge_prompt_is_tokenized_before_it_is_left_out()
    {
        List<Notice> log = [];
        using var policy = new Policy(ModelFolder.Open(_task.Model), _task.Recipe.Settings, null);
        var huge = new Problem("huge", string.Concat(Enumerable.Repeat("1 2 ", 1 << 20)), "1");

        Prompted[] kept = policy.Prompt([new Problem("small", "1 2 :", "1"), huge], log.Add);

        Assert.Equal("small", Assert.Single(kept).Problem.Id);
        Assert.Matches(@"1 of 2 prompts are too long.* with over \d{5}\.", Assert.Single(log).Text);
    }

    [Fact]
    public void Inspect_takes_LongRoPEs_long_factors_for_a_long_sequence()
    {
        JsonElement sequence = JsonFile.Read(Families.Path("phi3.expected.json"))["long"]!.Value;

        JsonElement traced = Command.Succeed(
            "inspect", "--model", Families.Path("phi3"), "--set", "dtype=fp32", "--json",
            "--ids", string.Join(',', sequence.GetProperty("ids").EnumerateArray())).Json;

        Close.Each(
            sequence.GetProperty("logprobs").EnumerateArray().Select(each => each.GetDouble()),
            traced.GetProperty("tokens").EnumerateArray().Select(token => token.GetProperty("logprob").GetDouble()),
            1e-4);
    }

    public void Dispose() => _task.Dispose();
}
