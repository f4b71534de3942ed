using Casp.Evaluation;
using Casp.Objectives.BuiltIn;
using Casp.Recipes;

namespace Casp.Tests.Recipes;

/// <summary>Every file in recipes/. The model is always overridden with a folder, so no hub is asked.</summary>
public sealed class ShippedRecipeTests : IDisposable
{
    private static readonly string Folder = Repository.Path("recipes");

    private readonly TinyTask _task = new();

    public static TheoryData<string> Training =>
        [.. Names().Where(name => name.Split('/')[0] is "train" or "cpu")];

    public static TheoryData<string> Evaluation =>
        [.. Names().Where(name => name.Split('/')[0] is "eval" or "cpu")];

    [Theory]
    [MemberData(nameof(Training))]
    public void A_training_recipe_makes_a_step(string name)
    {
        Command command = Run("train", name, "--steps", "1", "--set", "rollout.prompts=8");
        Assert.True(command.Json.GetProperty("last").GetProperty("grad_norm").GetDouble() > 0, command.Error);
        Assert.Equal(
            Load(name).Of<CaspSettings>(), Recipe.Load(_task.Path("out/recipe.yaml")).Settings.Of<CaspSettings>());
    }

    [Theory]
    [MemberData(nameof(Evaluation))]
    public void An_evaluation_recipe_samples_with_its_own_settings_at_each_of_its_temperatures(string name)
    {
        Command command = Run("eval", name, "-n", "2");

        (Settings wanted, Settings used) = (Load(name), Recipe.Load(_task.Path("out/recipe.yaml")).Settings);
        ILookup<double, SampleRecord> samples =
            EvaluationFolder.ReadSamples(_task.Path("out")).ToLookup(sample => sample.Temperature);
        Assert.Equal(wanted.Temperatures.Select(each => (each, 32)), samples.Select(each => (each.Key, each.Count())));
        Assert.Equal(
            (wanted.Rollout.TopP, wanted.Rollout.TopK, wanted.Prompt.System, wanted.Prompt.Suffix),
            (used.Rollout.TopP, used.Rollout.TopK, used.Prompt.System, used.Prompt.Suffix));
        Assert.Equal(
            samples.Select(all => all.GroupBy(sample => sample.Id).Average(own => own.Any(s => s.Correct) ? 1 : 0)),
            command.Json.GetProperty("temperatures").EnumerateArray()
                .Select(result => result.GetProperty("pass_at_k").GetProperty("2").GetDouble()));
    }

    [Theory]
    [InlineData("studies/countdown.yaml", 162)]
    [InlineData("studies/arithmetic.yaml", 7)]
    [InlineData("studies/countdown-frontiers.yaml", 98)]
    [InlineData("studies/countdown-hard.yaml", 56)]
    [InlineData("studies/smollm2-countdown.yaml", 56)]
    [InlineData("studies/sql.yaml", 44)]
    [InlineData("studies/sql-agent.yaml", 14)]
    public void A_study_passes_its_checks_and_gives_every_method_the_same_effort(string name, int evaluations)
    {
        Command command = Run("study", name, "--validation", _task.Data, "--test", _task.Data, "--dry-run");
        Assert.Equal(evaluations, command.Json.GetProperty("evaluations").GetInt32());
        Assert.DoesNotContain("unequal", command.Error, StringComparison.Ordinal);
    }

    [Fact]
    public void Math_is_asked_in_the_same_words_in_training_and_evaluation()
    {
        (string? system, string suffix) = Assert.Single(Names().Where(name => name.Contains("/math"))
            .Select(name => Load(name).Prompt).Select(prompt => (prompt.System, prompt.Suffix)).Distinct());
        Assert.NotNull(system);
        Assert.Matches(@"^\s.*\\boxed\{\}", suffix);
    }

    [Fact]
    public void The_manual_lists_every_recipe_and_method()
    {
        string manual = File.ReadAllText(Repository.Path("docs/methods.md"));
        Assert.All(Names().Concat(Casp.Objectives.Methods.Names), name => Assert.Contains($"`{name}`", manual));
    }

    public void Dispose() => _task.Dispose();

    private static IEnumerable<string> Names() => Directory.GetFiles(Folder, "*.yaml", SearchOption.AllDirectories)
        .Select(path => Path.GetRelativePath(Folder, path).Replace('\\', '/')).Order();

    private static Settings Load(string name) => Recipe.Load(Path.Combine(Folder, name)).Settings;

    private Command Run(string command, string name, params string[] sizes) => Command.Succeed(
    [
        command, Path.Combine(Folder, name), "--model", _task.Model, "--data", _task.Data, "--out", _task.Path("out"),
        "--json", "--set", "rollout.max_tokens=3", .. sizes,

        // The tiny model's context has no room for a schema. The test of the guide runs these recipes with their tool.
        .. name.Contains("agent") ? ["--set", "tools.sources=null"] : (string[])[],
    ]);
}
