using System.Globalization;
using System.Text.RegularExpressions;
using Casp.Models;
using Casp.Problems;
using Casp.Text;
using Casp.Verifiers;

namespace Casp.Tests.Cli;

public sealed partial class GenerateTests : IDisposable
{
    private static readonly string[] Sets = ["train", "validation", "test"];

    private readonly TempFolder _folder = new();

    [SkippableTheory]
    [InlineData("countdown")]
    [InlineData("countdown-hard")]
    [InlineData("countdown-short")]
    public void Countdown_solutions_are_right_and_held_out_puzzles_are_unseen(string task)
    {
        SlowTests.Mark();
        using var verifier = new BuiltInVerifiers();
        Command.Succeed("generate", task, "--out", _folder.Root);
        HashSet<string> Prompts(string name) => [.. Read(name).Select(problem => problem.Messages[0].Content)];

        Assert.All(Read("solutions"), problem => Assert.True(verifier.Verify(problem, problem.Solution!).Correct));
        Assert.Equal(Prompts("train"), Prompts("solutions"));
        Assert.Distinct(Sets.SelectMany(Prompts));
        using var format = new PromptFormat(ModelFolder.Open(_folder.Path("untrained"), _ => { }), new());
        const int Unknown = 1;
        Assert.DoesNotContain(Unknown, Read("solutions").SelectMany(each => format.Tokenizer.Encode(each.Solution!)));
    }

    [Theory]
    [InlineData("0")]
    [InlineData("7")]
    public void Arithmetic_answers_are_right_and_no_fact_is_in_two_sets(string seed)
    {
        Command.Succeed("generate", "arithmetic", "--out", _folder.Root, "--seed", seed);

        Assert.Equal([1263, 50, 100], Sets.Select(name => Read(name).Count));
        Assert.Distinct(Sets.SelectMany(name => Read(name).Select(CheckedFact).Distinct()));
    }

    [Fact]
    public void The_seed_alone_decides_the_files_and_none_is_overwritten()
    {
        string Generate(string name, string seed)
        {
            Command.Succeed("generate", "arithmetic", "--out", _folder.Path(name), "--seed", seed);
            return File.ReadAllText(_folder.Path($"{name}/test.jsonl"));
        }

        string first = Generate("a", "0");
        Assert.Equal(first, Generate("b", "0"));
        Assert.NotEqual(first, Generate("c", "1"));
        Assert.Contains("is in use", Command.Refuse("generate", "countdown", "--out", _folder.Path("a")));
        Assert.Equal(first, File.ReadAllText(_folder.Path("a/test.jsonl")));
    }

    public void Dispose() => _folder.Dispose();

    private static (int, char, int) CheckedFact(Problem problem)
    {
        GroupCollection parts = Question().Match(problem.Messages[0].Content).Groups;
        int Number(int group) => int.Parse(parts[group].Value, CultureInfo.InvariantCulture);
        (int a, int b) = (Number(1), Number(3));
        (char sign, int answer) = parts[2].Value switch
        {
            "+" or "plus" => ('+', a + b),
            "-" or "minus" => ('-', a - b),
            _ => ('*', a * b),
        };
        Assert.Equal($"{answer}", problem.Answer);
        Assert.True(answer > 0 && answer != a && answer != b);
        return (Math.Min(a, b), sign, Math.Max(a, b));
    }

    [GeneratedRegex(@"(\d+) (\S+) (\d+)")]
    private static partial Regex Question();

    private IReadOnlyList<Problem> Read(string name) => ProblemReader.Read(_folder.Path(name + ".jsonl"));
}
