using System.Text.Json.Nodes;
using Casp.Recipes;
using Casp.Verifiers;

namespace Casp.Core.Tests.Verifiers.Python;

/// <summary>The forms that reward functions take in users' files. The responses are 42, 41, 5 and 900.</summary>
public sealed class FunctionFormTests : IDisposable
{
    private const string Responses = "format-first.jsonl";

    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [SkippableTheory]
    [InlineData("contracts.py", "asks_rank", "0101")]
    [InlineData("contracts.py", "compute_score", "1100")]
    [InlineData("factory.py", "get_length_cap", "1111")]
    [InlineData("factory.py", "get_length_cap(limit=8)", "0010")]
    [InlineData("factory.py", "HasDigit", "1111")]
    public void The_functions_of_the_fixtures_run(string file, string function, string right) =>
        Assert.Equal(right, Graded.Of(Responses, Fixture(file), [function]).Right);

    [SkippableFact]
    public void A_logged_acc_or_mean_changes_neither_verdicts_nor_the_mean()
    {
        Graded graded = Graded.Of(Responses, Fixture("contracts.py"), ["logs_acc"]);

        Assert.Equal("0101", graded.Right);
        Assert.Equal(0.5, graded.Metrics["rewards/logs_acc/mean"]);
        Assert.Equal(77, graded.Metrics["rewards/logs_acc/logged_mean"]);
        Assert.Equal(0.5, graded.Metrics["rewards/logs_acc/acc"]);
    }

    [SkippableFact]
    public void A_repeated_metric_is_averaged_and_a_repeated_column_joined()
    {
        Graded graded = Graded.Of(Responses, Fixture("contracts.py"), ["logs_each", "logs_each"]);

        Assert.Equal("0101", graded.Right);
        Assert.Equal(0.5, graded.Metrics["rewards/logs_each/each"]);
        Assert.Equal(["0.0", "1.0", "0.0", "1.0"], graded.Verdicts.Select(verdict => verdict.Extra!["seen"]));
        Assert.Equal("1.0", graded.Verdicts[1].Extra!["logs_each-2/seen"]);
    }

    [SkippableFact]
    public void What_cannot_be_logged_is_left_out_with_a_warning()
    {
        Graded graded = Grade(
            """
            def f(completions, answer, log_metric, log_extra):
                log_metric("word", "many")
                log_metric("endless", float("inf"))
                log_metric("acc", 0)
                log_extra("short", [1])
                log_extra("reason", ["logged \ud800"] * 4)
                log_extra("pred", ["logged"] * 4)
                return [{"score": 0, "acc": gold in text} for text, gold in zip(completions, answer)]
            """,
            "f");

        Assert.Equal(("1000", "f 0", null), (graded.Right, graded.Verdicts[0].Reason, graded.Verdicts[0].Extracted));
        Assert.Equal(["reward", "rewards/f/mean", "rewards/f/acc", "rewards/f/logged_acc"], graded.Metrics.Keys);
        Assert.Collection(
            graded.Warnings,
            warning => Assert.Contains("f logged 'many', and not a number, as 'word'", warning),
            warning => Assert.Contains("f logged 1 values for 4 responses as 'short'", warning));
    }

    [SkippableFact]
    public void Factories_classes_and_functions_take_arguments()
    {
        string[] functions =
        [
            "needs(2, scale=1.5)", "loose(value=4)", "Scaled(by=5)", "Scaled.twice(3)", "Scaled.fixed", "Waiting",
            "plain(answer=['8', 0])", "verl(weights={'a': 9}, strict=true, extra_info=null)", "bound", "hidden",
            "compute_score",
        ];
        Graded graded = Grade(
            """
            import functools
            def needs(base, scale): return lambda completions, **kwargs: [base * scale] * 4
            def loose(**options): return lambda completions: [options["value"] * len(options)] * 4
            class Scaled:
                def __init__(self, by): self.by = by
                def __call__(self, completions): return [self.by] * 4
                def twice(self, completions): return [2 * self.by] * 4
                @staticmethod
                def fixed(completions): return [6.5] * 4
            class Waiting:
                async def __call__(self, solution_str, **kwargs): return 7
            def plain(completions, answer): return [int(answer[0])] * 4
            def verl(solution_str, extra_info, weights, strict=False):
                return weights["a"] if strict is True and extra_info is None else 0
            bound = functools.partial(lambda completions, value: [value] * 4, value=1)
            def inner(data_source, solution_str, ground_truth, extra_info): return len(solution_str) + 1
            def hidden(*args, **kwargs): return inner(*args, **kwargs)
            def of_trl(completions, **kwargs): return [11] * 4
            def compute_score(**kwargs): return of_trl(**kwargs)
            """,
            functions);

        Assert.Equal([3, 4, 5, 6, 6.5, 7, 8, 9, 1, 10, 11], graded.Verdicts[0].Parts!.Values);
    }

    [SkippableTheory]
    [InlineData("lib/rewards/f.py", "from .near import A\nfrom ..far import B", "lib lib/rewards")]
    [InlineData("my-lib/json/f.py", "from . import near\nfrom ..far import B\nA = near.A", "")]
    [InlineData("json/json.py", "from .near import A\nB = 3", "json")]
    [InlineData("lib/rewards/f.py", "from lib.far import B\nfrom near import A", "lib lib/rewards")]
    public void A_file_may_import_from_the_package_that_it_lies_in(string path, string imports, string packages)
    {
        string file = _folder.Write(path, imports + "\ndef f(completions): return [A * B] * 4");
        _folder.Write(Path.GetDirectoryName(path) + "/near.py", "A = 2");
        _folder.Write(path.Split('/')[0] + "/far.py", "B = 3");
        foreach (string package in packages.Split(' ', StringSplitOptions.RemoveEmptyEntries))
        {
            _folder.Write(package + "/__init__.py", "");
        }

        Assert.Equal(6, Graded.Of(Responses, file, ["f"]).Verdicts[0].Reward);
    }

    [SkippableTheory]
    [InlineData("def f(completions): return [1, 'x', 0, 0]", "f", "'<r>41</r>' to ")]
    [InlineData("def f(solution_str): return 1 / solution_str.count('4')", "f", "was for the response '<r>5</r>' to ")]
    [InlineData("def f(completions): return [1 / c.count('4') for c in completions]", "f", "response '<r>5</r>' to ")]
    [InlineData("def g(completions): pass\ndef f(**all): return g(**all)", "f", "keyword argument 'truncated'")]
    [InlineData("def f(limit): return lambda: 1", "f", "write f(limit=...)")]
    [InlineData("def f(completions): pass", "f(limit=2)", "f has no parameter 'limit'")]
    [InlineData("def f(completions): pass", "f(unit=words)", "with each text in quotes")]
    [InlineData("class F:\n  def __init__(self, n): pass", "F", "as in F(n=...)")]
    [InlineData("class F:\n  def rate(self): pass", "F", "name a method, as in F.rate")]
    public void A_fault_is_told_with_its_value_or_its_cure(string source, string function, string expected) =>
        Assert.Contains(expected, Assert.Throws<InputException>(() => Grade(source, function)).Message);

    [Fact]
    public void Arguments_read_back_as_they_were_written()
    {
        var random = new Random(26);
        string[] pieces = ["a=1", ", ", "(", ")", "'x.py'", "y.py:g(", "=2", ":", "\n,"];
        string[] files = ["r.py", "a (1)/b=c.py", @"C:\x.py", "trl.rewards"];
        for (int i = 0; i < 500; i++)
        {
            var term = new RewardTerm(files[random.Next(files.Length)], "f", random.Next(1, 3))
            {
                Arguments = string.Concat(random.GetItems(pieces, random.Next(1, 7))).Trim(),
            };
            string weight = term.Weight == 1 ? "" : "=2";

            Assert.Equal(term, RewardTerm.Parse($"{term.Source}:f({term.Arguments}){weight}"));
        }

        Assert.Equal(new RewardTerm("r.py", "compute_score", 1) { Arguments = "a=1" }, RewardTerm.Parse("r.py(a=1)"));
        Assert.Equal(RewardTerm.Parse("r.py:f"), RewardTerm.Parse("r.py:f()"));
    }

    [Fact]
    public void Arguments_are_part_of_the_record()
    {
        string Record(string call)
        {
            string term = _folder.Write("r.py", "") + call;
            using var verifier = new BuiltInVerifiers(Recipe.Default.With("reward.functions", term));
            var record = new JsonObject();
            verifier.Reward!.Describe(record);
            return record.ToJsonString();
        }

        Assert.NotEqual(Record(":f(n=1)"), Record(":f(n=2)"));
        Assert.Equal(Record(":f"), Record(":f()"));
    }

    /// <summary>A copy, so that Python leaves no cache among the fixtures.</summary>
    private string Fixture(string name) => _folder.Write(name, File.ReadAllText(Repository.Fault(name)));

    private Graded Grade(string source, params string[] functions) =>
        Graded.Of(Responses, _folder.Write("rewards.py", source), functions);
}
