using System.Reflection;
using Casp.Problems;
using Casp.Recipes;

namespace Casp.Core.Tests.Recipes;

public class KeyAttributeTests
{
    [Fact]
    public void Every_key_declares_its_role_on_its_own_property()
    {
        Type[] sections =
        [
            .. typeof(Settings).GetProperties().Select(property => property.PropertyType)
                .Where(type => type.IsClass && type.Assembly == typeof(Settings).Assembly),
            .. MethodSettings.Defaults.Keys,
        ];
        PropertyInfo[] keys =
        [
            .. sections.Append(typeof(Settings)).SelectMany(type => type.GetProperties())
                .Where(property => property.CanWrite && !sections.Contains(property.PropertyType))
                .Where(property => !property.IsDefined(typeof(NotAKeyAttribute))),
        ];

        Assert.All(keys, key => Assert.True(key.IsDefined(typeof(AffectsAttribute)), $"{key.Name} lacks [Affects]."));
        Assert.Equal(keys.Length, RecipeKey.All.Count);
    }

    [Fact]
    public void No_key_contradicts_itself() => Assert.All(RecipeKey.All.Values, key =>
    {
        Assert.False(key.Affects(Role.Learning) && !key.Affects(Role.Resuming), key.Name);
        Assert.False(key.Affects(Role.Measuring) && !key.Affects(Role.Samples | Role.Verdicts), key.Name);
        Assert.False(key.Affects(Role.Resuming) && !key.IsReadBy(Readers.Training), key.Name);
        Assert.False(key.Affects(Role.Samples | Role.Verdicts) && !key.IsReadBy(Readers.Eval), key.Name);
        Assert.False(key.Affects(Role.Any) && key.Has(Trait.PerRank), key.Name);
        Assert.False(key.Has(Trait.Path) && key.Has(Trait.Publishable), key.Name);
    });

    [Fact]
    public void A_key_replaces_the_readers_of_its_section_and_adds_to_its_traits()
    {
        RecipeKey key = RecipeKey.All["reward.special_tokens"];

        Assert.True(RecipeKey.All["reward.threshold"].IsReadBy(Readers.Grade));
        Assert.False(key.IsReadBy(Readers.Grade));
        Assert.True(RecipeKey.All["reward.python"].Has(Trait.InheritedReward | Trait.PerRank));
        Assert.Equal(Readers.Train | Readers.Toy, RecipeKey.All["kl_cov.fraction"].Readers);
    }

    [Fact]
    public void The_limits_of_episodes_are_idle_without_tools_and_the_built_in_tools_use_their_keys()
    {
        Recipe recipe = Recipe.Default.With("tools.max_rounds", 2).With("sql.max_rows", 5);
        List<Notice> warnings = [];

        IdleKeys.InEpisodes(recipe.Settings, hasEpisodes: false, hasEnvironment: false, warnings.Add);
        IdleKeys.InReward(recipe.With("tools.sources", "sql").Settings, [new("a", "A?", "1")], null, warnings.Add);

        Assert.StartsWith("tools.max_rounds has no effect", Assert.Single(warnings).Text);
        Assert.Empty(IdleKeys.UnreadBy(Readers.Chat).Intersect(["sql.database", "code.timeout_seconds"]));
    }

    [Fact]
    public void A_verifier_in_code_leaves_the_keys_of_the_reward_idle_but_for_special_tokens()
    {
        Recipe recipe = Recipe.Default.With("sql.max_rows", 5).With("reward.special_tokens", true);
        List<Notice> warnings = [];

        IdleKeys.InReward(recipe.Settings, [new Problem("a", "A?", "1")], "Mine", warnings.Add);

        Assert.Equal("sql.max_rows has no effect, because the verifier is Mine.", Assert.Single(warnings).Text);
    }
}
