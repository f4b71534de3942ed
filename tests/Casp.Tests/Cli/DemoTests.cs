using Casp.Recipes;

namespace Casp.Tests.Cli;

public class DemoTests
{
    [SkippableFact]
    public void A_short_demo_leaves_files_that_a_user_can_go_on_from()
    {
        SlowTests.Mark();
        using var folder = new TempFolder();

        Command demo =
            Command.Succeed("demo", "--out", folder.Root, "--steps", "2", "--set", "eval.samples=2", "--json");
        Command.Succeed("train", folder.Path("casp.yaml"), "--steps", "1", "--out", folder.Path("mine"));

        Assert.Equal(
            ["sft", "grpo", "casp", "rehearsal", "distinct"],
            demo.Json.GetProperty("models").EnumerateObject().Select(model => model.Name));
        int[] responses = Array.ConvertAll(["grpo", "casp", "rehearsal", "distinct"], name =>
        {
            Settings run = Recipe.Load(folder.Path(name + ".yaml")).Settings;
            int banked = run.Rehearsal.IsOn ? run.Rehearsal.Samples : 0;
            return run.Steps * run.Rollout.Prompts * (run.Rollout.Samples + banked);
        });
        Assert.All(responses, count => Assert.InRange(count, 0.99 * responses[0], responses[0]));
        Assert.True(File.Exists(folder.Path("report.html")));
        Assert.Contains("is in use", Command.Refuse("demo", "--out", folder.Root), StringComparison.Ordinal);
    }
}
