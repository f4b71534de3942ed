using Casp.Core.Tests.Verifiers.Python;
using Casp.Recipes;
using Casp.Verifiers;
using Casp.Verifiers.Deciding;

namespace Casp.Core.Tests.Verifiers.Deciding;

/// <summary>Which responses count as right. In format-first.jsonl only the first of four is.</summary>
public sealed class DecidingRuleTests : IDisposable
{
    private const string Four = "match_format_exactly match_format_approximately check_answer check_numbers";

    private const string Functions = """
        def same(texts, golds): return [float(gold in text) for text, gold in zip(texts, golds)]
        def r1(completions, answer, **kwargs): return [1.0] * len(completions)
        def r2(completions, **kwargs): return same(completions, kwargs["answer"])
        def r3(prompts, completions): return [float("42" in c and "6" in p) for p, c in zip(prompts, completions)]
        def correct_format(completions, **kwargs): return [1.0] * len(completions)
        def is_number(completions, answer): return [float(gold.isdigit()) for gold in answer]
        def shaped(completions, answer): return [0.9 * value for value in same(completions, answer)]
        def accuracy(completions, answer): return [None if gold == "42" else 0 for gold in answer]
        def if_right(completions, answer): return [value or None for value in same(completions, answer)]
        def stated(solution_str, ground_truth): return {"score": len(solution_str) ** 3, "acc": "4" in solution_str}
        def check_text(completions, answer): return [float(c == gold) for c, gold in zip(completions, answer)]
        def check_value(completions, answer): return same(completions, answer)
        def sql(task, gold): return [float(t == "sql" and g != "") for t, g in zip(task, gold)]
        def label(task, gold): return [float(t == "label" and g != "") for t, g in zip(task, gold)]
        """;

    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [SkippableTheory]
    [InlineData("format-first", "has_tags check_result", "", "1100", "or name another part in reward.correct")]
    [InlineData("format-first", "check_result", "reward.correct=check_result", "1100", "reward.threshold=4")]
    [InlineData("format-first", "has_tags check_result", "reward.threshold=4", "1000", null)]
    [InlineData("format-first", "has_tags check_result", "reward.correct=[has_tags, check_result>=4]", "1000", null)]
    [InlineData("format-first", "check_result", "reward.correct=check_result>=1", "1100", null)]
    [InlineData("format-first", "has_tags", "", "1111", "All 4 responses count as right by has_tags")]
    [InlineData("four-rewards", Four, "", "1000", null)]
    [InlineData("per-task", "sql_reward label_reward", "", "11", null)]
    [InlineData("per-task", "sql_reward label_reward", "reward.correct=sql_reward,label_reward", "11", null)]
    [InlineData("per-task", "sql_reward label_reward", "reward.correct=sql_reward", "10", "If label_reward can say")]
    public void The_fixtures_are_graded_rightly_or_with_a_warning(
        string name, string functions, string setting, string right, string? warning)
    {
        SlowTests.Mark();
        string file = _folder.Write("rewards.py", File.ReadAllText(Repository.Fault(name + ".py")));
        string responses = name == "per-task" ? "per-task.jsonl" : "format-first.jsonl";

        AssertGraded(right, warning, Graded.Of(responses, file, functions.Split(' '), setting));
    }

    [SkippableTheory]
    [InlineData("r1 correct_format r2", "1000", null)]
    [InlineData("r1 r3", "1000", null)]
    [InlineData("is_number=-1 r2", "1000", null)]
    [InlineData("is_number r2", "1111", "right by is_number, but r2 gives it 0 and another 1. Casp has only guessed")]
    [InlineData("shaped", "0000", "shaped has given at most 0.9")]
    [InlineData("accuracy r1", "0000", "because accuracy gave None")]
    [InlineData("if_right is_number", "1111", "because if_right gave None for it, though not for other responses")]
    [InlineData("check_text check_value", "0000", "have never accepted the same one")]
    [InlineData("stated", "1100", null)]
    public void The_guess_follows_what_is_read_and_is_checked(string functions, string right, string? warning) =>
        AssertGraded(
            right, warning, Graded.Of("format-first.jsonl", _folder.Write("r.py", Functions), functions.Split(' ')));

    [SkippableFact]
    public void A_function_that_gives_other_tasks_0_gets_a_warning() => AssertGraded(
        "10",
        "it must give None for the other tasks",
        Graded.Of("per-task.jsonl", _folder.Write("r.py", Functions), ["sql", "label"]));

    [Theory]
    [InlineData("correct: [math, exact]", false)]
    [InlineData("correct: math, exact", false)]
    [InlineData("correct: math", true)]
    public void A_recipe_names_one_part_or_several(string key, bool right)
    {
        Recipe recipe = Recipe.Load(_folder.Write("r.yaml", $"reward:\n  functions: [exact, math]\n  {key}"));
        using var verifier = new BuiltInVerifiers(Recipe.Load(_folder.Write("stored.yaml", recipe.ToString())));

        Assert.Equal(right, verifier.Verify(new("a", "2 + 2?", "4"), @"\boxed{4}").Correct);
        Assert.True(verifier.Verify(new("a", "2 + 2?", "4"), "4").Correct);
    }

    [Theory]
    [InlineData("math,maht", "no part 'maht'")]
    [InlineData("math>=x", "needs a number")]
    [InlineData("math>=2", "says itself what is right")]
    public void A_bad_choice_is_refused(string correct, string expected) => Assert.Contains(
        expected,
        Assert.Throws<InputException>(() => new BuiltInVerifiers(
            Recipe.Default.With("reward.functions", "math").With("reward.correct", correct))).Message);

    [Theory]
    [InlineData(null, "a", true)]
    [InlineData(null, "b", true)]
    [InlineData(null, "c", false)]
    [InlineData("first", "b", false)]
    [InlineData("first, second", "a", false)]
    [InlineData("first, second", "b", true)]
    public void In_CSharp_the_parts_that_apply_decide(string? correctBy, string task, bool right)
    {
        RewardPart[] parts =
        [
            RewardPart.Of("first", request => request.Problem.Id == "a" ? 1 : null),
            RewardPart.Of("format", _ => 1),
            RewardPart.Of("second", request => request.Problem.Id switch { "a" => 0, "b" => 1, _ => null }),
        ];
        WeightedReward reward = correctBy is null ? new(parts) : new(parts) { CorrectBy = correctBy };

        Assert.Equal(right, reward.Verify(new(task, "?", ""), "").Correct);
        Assert.Equal(correctBy ?? "first", reward.CorrectBy);
        Assert.Equal($"{reward.Rule}", $"{DecidingRule.Parse($"{reward.Rule}", parts)}");
    }

    [Fact]
    public void In_CSharp_a_format_reward_that_comes_first_is_warned_of_once()
    {
        var reward = new WeightedReward(
            RewardPart.Of("format", _ => 1), RewardPart.Of("answer", request => request.Text == "4" ? 1 : 0));
        Verdict[] group = [reward.Verify(new("a", "?", "4"), "4"), reward.Verify(new("a", "?", "4"), "5")];
        RuleCheck check = RuleCheck.Of(reward)!;
        List<string> warnings = [];

        check.Observe([("a", group)], warnings.Add);
        check.Observe([("a", group)], warnings.Add);

        Assert.EndsWith("Name it in CorrectBy.", Assert.Single(warnings));
    }

    private static void AssertGraded(string right, string? warning, Graded graded)
    {
        Assert.Equal(right, graded.Right);
        if (warning is null)
        {
            Assert.Empty(graded.Warnings);
        }
        else
        {
            Assert.Contains(graded.Warnings, each => each.Contains(warning, StringComparison.Ordinal));
        }
    }
}
