using System.Text.Json;

namespace Casp.Tests.Recipes;

public sealed class ToyCommandTests
{
    [Fact]
    public void The_papers_three_methods_are_drawn_and_tabled()
    {
        using var folder = new TempFolder();
        string text = Command.Succeed("toy", "--seeds", "2", "--steps", "5", "--out", folder.Path("a/trees.svg")).Out;
        Assert.Matches("(?s)grpo, seed.*entropy-bonus, seed.*casp, seed.*against grpo.*2 seeds after 5 steps", text);
        Assert.StartsWith("<svg", File.ReadAllText(folder.Path("a/trees.svg")));
    }

    [Fact]
    public void Json_holds_each_seed_of_the_methods_that_were_named()
    {
        JsonElement[] methods =
        [
            .. Command.Succeed("toy", "--json", "--seeds", "3", "--method", "nsr", "casp", "--set", "steps=5")
                .Json.GetProperty("methods").EnumerateArray(),
        ];
        Assert.Equal(["nsr", "casp"], methods.Select(method => method.GetProperty("method").GetString()));
        Assert.All(methods, method => Assert.Equal(3, method.GetProperty("runs").GetArrayLength()));
    }

    [Theory]
    [InlineData("--method", "grop", "grpo")]
    [InlineData("--out", "trees.png", ".svg")]
    public void Bad_flags_are_refused(string flag, string value, string cure) =>
        Assert.Contains(cure, Command.Refuse("toy", flag, value));
}
