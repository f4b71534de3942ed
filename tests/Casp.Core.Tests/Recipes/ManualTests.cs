using System.Text.RegularExpressions;
using Casp.Problems;
using Casp.Recipes;

namespace Casp.Core.Tests.Recipes;

public sealed class ManualTests
{
    [Fact]
    public void A_default_that_the_manual_states_as_a_value_is_the_real_one()
    {
        KeyEntry[] stated = [.. Manual.Keys.Where(entry => Regex.IsMatch(entry.Default, @"\A[\w@.-]+\z")
            && !RecipeKey.All.ContainsKey(entry.Default) && entry.Default is not ("detected" or "empty"))];
        static string? Value(KeyEntry entry) =>
            entry.Default == "none" && RecipeKey.All[entry.Key].Get(new Settings()) is not Enum ? null : entry.Default;

        Assert.True(stated.Length > 80);
        Assert.All(stated, entry => Assert.True(
            RecipeKey.All[entry.Key].IsDefault(Recipe.Default.With(entry.Key, Value(entry)).Settings), entry.Key));
    }

    [Fact]
    public void Every_key_that_the_table_of_names_answers_with_exists()
    {
        string[] answers =
        [
            .. File.ReadLines(Repository.Path("docs/trl.md")).Where(line => line.StartsWith('|'))
                .SelectMany(line => Regex.Matches(line.Split('|')[3], @"`(?:--set )?([a-z_]+\.[a-z_0-9]+)"))
                .Select(match => match.Groups[1].Value)
                .Where(name => !name.EndsWith(".jsonl", StringComparison.Ordinal)),
        ];

        Assert.True(answers.Length > 40);
        Assert.Empty(answers.Except(RecipeKey.All.Keys));
    }

    [Theory]
    [InlineData("num_generations: 4", "TRL's name. In Casp: rollout.samples.")]
    [InlineData("beta: 0.04", "TRL's name. In Casp: update.kl_coefficient.")]
    [InlineData("actor_rollout_ref: {rollout: {n: 5}}", "verl's name. In Casp: rollout.samples.")]
    [InlineData("actor_rollout_ref.actor.optim.lr: 1e-6", "optimizer.learning_rate")]
    [InlineData("data: {train_files: a.parquet}", "verl's name. In Casp: data.")]
    [InlineData("rollout: {sampels: 4}", "Did you mean 'rollout.samples'?")]
    public void A_key_of_TRL_or_verl_is_answered_with_its_name_here(string yaml, string expected)
    {
        using var folder = new TempFolder();
        string path = folder.Write("recipe.yaml", yaml);

        Assert.Contains(expected, Assert.Throws<InputException>(() => Recipe.Load(path)).Message);
    }

    [Fact]
    public void Every_recipe_of_the_project_is_built_in_under_its_name_and_its_path()
    {
        string root = Repository.Path("recipes");
        string[] files = Directory.GetFiles(root, "*.yaml", SearchOption.AllDirectories);

        Assert.Equal(files.Length, BuiltInRecipes.Names.Count);
        Assert.All(files, file => Assert.Equal(
            File.ReadAllText(file), BuiltInRecipes.Find("recipes/" + Path.GetRelativePath(root, file))));
        Assert.Equal(24, Recipe.Load("cpu/arithmetic").Settings.Rollout.MaxTokens);
    }

    [Theory]
    [InlineData("method=grpo casp.alpha=0.1", "casp.alpha has no effect, because the method is grpo.")]
    [InlineData("kl_cov.fraction=0.1 pass_at_k.k=3", "kl_cov.fraction, pass_at_k.k have no effect")]
    [InlineData("update.kl_estimator=k2", "update.kl_coefficient is 0")]
    [InlineData("lora.alpha=4", "lora.rank is 0")]
    [InlineData("validation.patience=2", "there is no validation data")]
    [InlineData("endpoint.retries=1", "there is no endpoint.url")]
    [InlineData("code.memory_mb=99", "no problem goes to the code verifier")]
    [InlineData("command.run=x verifier=math", "command.run has no effect")]
    [InlineData("command.run=x verifier=null", "set verifier=command")]
    [InlineData("command.run=x reward.functions=math", "add command to reward.functions")]
    [InlineData("verifier=exact reward.functions=r.py:f", "add exact to reward.functions")]
    [InlineData("reward.threshold=0.5", "the reward has no Python function")]
    [InlineData("command.run=x command.processes=1", null)]
    [InlineData("method=casp-softmax casp.alpha=0.1", null)]
    [InlineData("method=grpo casp.top_n=5", null)]
    [InlineData("verifier=exact reward.functions=verifier", null)]
    public void A_key_that_can_have_no_effect_gets_a_warning(string keys, string? expected)
    {
        Settings settings = keys.Split(' ').Aggregate(Recipe.Default, (recipe, key) => recipe.Assign(key)).Settings;
        List<Notice> warnings = [];

        IdleKeys.InMethod(settings, warnings.Add);
        IdleKeys.InTraining(settings, validates: false, warnings.Add);
        IdleKeys.InEvaluation(settings, settings.Endpoint.Url is null, warnings.Add);
        IdleKeys.InReward(settings, [new Problem("a", "A?", "1")], null, warnings.Add);

        Assert.Equal(expected is null ? 0 : 1, warnings.Count);
        Assert.All(warnings, warning => Assert.Contains(expected!, warning.Text));
    }

    [Fact]
    public void A_term_of_a_reward_reads_back_as_it_was_written()
    {
        var random = new Random(17);
        string[] files = ["r.py", "a b/c=d.py", @"C:\x\y.py", "/é/f.py:g/h.py"];
        for (int i = 0; i < 200; i++)
        {
            var term = new RewardTerm(files[random.Next(files.Length)], $"f{i}", (random.NextDouble() - 0.5) / 1e4);

            Assert.Equal(term, RewardTerm.Parse($"{term.Source}:{term.Name}={RecipeKey.Format(term.Weight)}"));
        }

        Assert.Equal(new RewardTerm("r.py", "compute_score", 2), RewardTerm.Parse("r.py=2"));
        Assert.Equal(new RewardTerm("trl.rewards", "f", 1), RewardTerm.Parse("trl.rewards:f"));
        Assert.All(
            ["", "r.py:", "r.py:f=", "r.py:f=x", "r.py:f=NaN", "owner/model"],
            text => Assert.Throws<InputException>(() => RewardTerm.Parse(text)));
    }
}
