using Casp.Cli.Demo;
using Casp.Problems;
using Casp.Verifiers;

namespace Casp.Tests.Cli;

public class DemoTests
{
    [Fact]
    public void Its_solutions_are_right_and_its_held_out_puzzles_are_unseen()
    {
        using var folder = new TempFolder();
        using var verifier = new BuiltInVerifiers();
        DemoFiles.Write(folder.Root, seed: 0);
        IReadOnlyList<Problem> Read(string name) => ProblemReader.Read(folder.Path($"countdown/{name}.jsonl"));
        HashSet<string> Prompts(string name) => [.. Read(name).Select(problem => problem.Messages[0].Content)];

        Assert.All(Read("solutions"), problem => Assert.True(verifier.Verify(problem, problem.Solution!).Correct));
        Assert.Equal(Prompts("train"), Prompts("solutions"));
        Assert.Distinct([.. Prompts("train"), .. Prompts("validation"), .. Prompts("test")]);
    }

    [Fact]
    public void A_short_demo_leaves_files_that_a_user_can_go_on_from()
    {
        using var folder = new TempFolder();

        Command demo =
            Command.Succeed("demo", "--out", folder.Root, "--steps", "2", "--set", "eval.samples=2", "--json");
        Command.Succeed("train", folder.Path("casp.yaml"), "--steps", "1", "--out", folder.Path("mine"));

        Assert.Equal(
            ["sft", "grpo", "casp"], demo.Json.GetProperty("models").EnumerateObject().Select(model => model.Name));
        Assert.True(File.Exists(folder.Path("report.html")));
        Assert.Contains("is in use", Command.Refuse("demo", "--out", folder.Root), StringComparison.Ordinal);
    }
}
