using System.Text.Json;
using Casp.Core.Tests.Verifiers.Sql;
using Casp.Problems;
using Casp.Recipes;
using Casp.Solving;
using Casp.Verifiers;

namespace Casp.Core.Tests.Solving;

public sealed class SolverTests : IDisposable
{
    private readonly BuiltInVerifiers _builtIn = new();

    [Fact]
    public void A_check_stops_at_the_first_response_that_passes_and_rows_share_rounds()
    {
        ScriptedResponder independent = new(), distinct = new("2+2", "3-2", "3*2", "2*3", "2+3", "3/2", "2/3", "2-3");
        var solver = new Solver(independent, _builtIn, 7) { Distinct = distinct };

        Solution[] solutions = solver.Solve([Countdown(6), Countdown(1), Countdown(-1)], default);

        Assert.Equal(
            [("3*2", true, 3), ("3-2", true, 2), ("2+2", false, 7)],
            solutions.Select(each => (each.Response, each.Correct!.Value, each.Tries)));
        Assert.All(solutions, solution => Assert.True(solution.IsChecked));
        Assert.Equal([3, 3, 2, 1], distinct.Rounds.Select(round => round.Count));
        Assert.Equal([4, 5, 6], distinct.Rounds[^1][0].Indices);
        Assert.Equal(["2*3", "2+2", "3*2", "3-2"], distinct.Rounds[^1][0].Tried.Order(StringComparer.Ordinal));
        Assert.Empty(independent.Rounds);
    }

    [Fact]
    public void Independent_tries_may_repeat_and_the_best_failure_is_kept()
    {
        var model = new ScriptedResponder("a", "a", "abc", "ab", "xyz", "");
        IVerifier reward = RewardPart.Of("long", request => request.Text.Length / 10.0).Verifier;

        Solution solution = new Solver(model, reward, 5).Solve([new("", "?", "")], default)[0];

        Assert.Equal(("abc", false, 5), (solution.Response, solution.Correct!.Value, solution.Tries));
        Assert.All(model.Rounds, round => Assert.Empty(round[0].Tried));
    }

    [Fact]
    public void A_problem_ends_when_no_other_response_is_possible()
    {
        var solver = new Solver(new ScriptedResponder(), _builtIn, 64) { Distinct = new ScriptedResponder("1", "2") };

        Assert.Equal(2, solver.Solve([Countdown(6)], default)[0].Tries);
    }

    [Fact]
    public void Early_rows_finish_before_later_ones_have_had_their_tries()
    {
        var model = new ScriptedResponder([.. Enumerable.Repeat("0", 9)]);
        Problem twice = Countdown(6);
        Problem[] problems = [.. Enumerable.Range(0, 10).Select(Countdown), twice, twice];
        List<int> rounds = [];

        new Solver(model, _builtIn, 8) { RoundSize = 8 }
            .Solve(Approach.Plan(problems, _builtIn), _ => rounds.Add(model.Rounds.Count), default);

        Assert.Equal((12, 4), (rounds.Count, rounds[0]));
        Assert.All(model.Rounds, round => Assert.InRange(round.Sum(request => request.Indices.Count), 1, 11));
    }

    [Theory]
    [InlineData("", null)]
    [InlineData("0.5", true)]
    [InlineData("3", false)]
    public void The_majority_is_the_same_whatever_the_gold(string gold, bool? correct)
    {
        var model = new ScriptedResponder("3", "<think>3", @"So \boxed{1/2}.", "The answer is 3.", "0.5", "#### 2/4");
        var solver = new Solver(model, _builtIn, 6) { Distinct = new ScriptedResponder() };

        Solution solution = solver.Solve([new("", "?", gold)], default)[0];

        Assert.Equal((@"So \boxed{1/2}.", "1/2", 6), (solution.Response, solution.Answer, solution.Tries));
        Assert.Equal((correct, 0.5, false), (solution.Correct, solution.Agreement!.Value, solution.IsChecked));
    }

    [Theory]
    [InlineData("math", "?", "7", "7", "8", "8", "7")]
    [InlineData("math", "?", null, "", " ", "<think>", "")]
    [InlineData("math", "Which?\nA) red\nB) blue\nC) green", "B", "(A)", "The answer is B.", "blue", "I cannot say")]
    [InlineData("text", "Where?", "paris", "Rome", "The answer is Paris.", "**Paris**", "Oslo")]
    [InlineData("exact", "?", "a b", "A b", "a b", "<answer>a b</answer>", "c")]
    [InlineData("json", "?", """{"a":1,"b":2}""", "[1]", """{"a":1,"b":2}""", """It is {"b": 2, "a": 1}""", "no")]
    [InlineData("calls", "?", "[]", """<tool_call>{"name":"f","arguments":{}}</tool_call>""", "No.", "None.", "No")]
    public void Answers_are_read_without_a_gold(string verifier, string question, string? answer, params string[] texts)
    {
        var solver = new Solver(new ScriptedResponder(texts), _builtIn, 4);

        Solution solution = solver.Solve([new("", question, "") { Verifier = verifier }], default)[0];

        Assert.Equal(answer, solution.Answer);
        Assert.Null(solution.Correct);
    }

    [Fact]
    public void A_golds_aliases_gather_no_votes()
    {
        var problem = new Problem("", "Which city?", "New York")
        {
            Verifier = "text",
            Fields = Fields("""{"aliases": ["NYC", "Big Apple"]}"""),
        };
        var model = new ScriptedResponder("NYC", "Big Apple", "New York", "Boston", "Boston");

        Assert.True(_builtIn.Verify(problem, "NYC").Correct);
        Assert.Equal("Boston", new Solver(model, _builtIn, 5).Solve([problem], default)[0].Response);
    }

    [Fact]
    public void Queries_vote_by_their_results()
    {
        using var database = new StaffDatabase();
        Recipe recipe = Recipe.Default.With("verifier", "sql").With("sql.database", database.Path);
        using var sql = new BuiltInVerifiers(recipe);
        const string Broken = "SELECT nothing FROM staff", Count = "SELECT COUNT(*) FROM staff";
        var model = new ScriptedResponder(
            Broken, Broken, Broken, "SELECT name FROM staff", Count, "SELECT SUM(1.0) AS n FROM staff");

        Solution solution = new Solver(model, sql, 6).Solve([new("", "How many?", "")], default)[0];

        Assert.Equal((Count, 2 / 6.0), (solution.Answer, solution.Agreement!.Value));
    }

    [Fact]
    public void A_reward_that_could_read_the_gold_only_measures()
    {
        IVerifier reward = RewardPart.Of("same", request => request.Text == request.Problem.Answer ? 1 : 0).Verifier;
        var solver = new Solver(new ScriptedResponder("4", "5", "5"), reward, 3);

        Solution solution = solver.Solve([new("", "?", "4")], default)[0];

        Assert.Equal(("5", false, false), (solution.Response, solution.Correct!.Value, solution.IsChecked));
    }

    [SkippableTheory]
    [InlineData("hint", true)]
    [InlineData("answer", false)]
    [InlineData("outcome", false)]
    public void A_Python_function_is_a_check_unless_it_reads_the_gold(string column, bool isCheck)
    {
        Programs.Find("python3");
        using var folder = new TempFolder();
        string file = folder.Write(
            "reward.py", $"def same(completions, {column}, **kwargs):\n    return [len(c) for c in {column}]\n");
        using var reward = new BuiltInVerifiers(Recipe.Default.With("reward.functions", $"{file}:same"));
        var problem = new Problem("", "?", "4") { Fields = Fields("""{"hint": "even", "outcome": 4}""") };

        Assert.Equal(isCheck, Checks.NeedsNoGold(reward, problem));
    }

    public void Dispose() => _builtIn.Dispose();

    private static Dictionary<string, JsonElement> Fields(string json) =>
        JsonSerializer.Deserialize<Dictionary<string, JsonElement>>(json)!;

    private static Problem Countdown(int target) =>
        new($"{target}", "?", $"{target}") { Verifier = "countdown", Fields = Fields("""{"nums": [2, 3]}""") };
}
