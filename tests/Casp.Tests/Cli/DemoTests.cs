namespace Casp.Tests.Cli;

public class DemoTests
{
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
