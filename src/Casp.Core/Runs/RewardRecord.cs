using System.Text.Json.Nodes;
using Casp.Problems;
using Casp.Recipes;
using Casp.Verifiers;

namespace Casp.Runs;

/// <summary>
/// What a provenance record says of the verifiers behind a reward, and what a resumed run takes from it. Each input is
/// apart from <see cref="Input.Reward"/>, so that an earlier record, which lacks it, differs from nothing.
/// </summary>
internal static class RewardRecord
{
    /// <summary>Adds the verifiers that were given in C#, and those that the problems name.</summary>
    /// <param name="made">The record so far.</param>
    /// <param name="verifier">The reward.</param>
    /// <param name="settings">The keys that are stored beside the record, and so need not be in it.</param>
    /// <param name="problems">What is trained on or evaluated.</param>
    /// <param name="heldOut">What a run validates on.</param>
    public static Provenance WithVerifiers(
        this Provenance made,
        IVerifier verifier,
        Settings settings,
        IEnumerable<Problem> problems,
        IEnumerable<Problem>? heldOut = null)
    {
        var given = new JsonObject();
        Describe(given, "", verifier, settings, [.. problems, .. heldOut ?? []]);
        Dictionary<string, JsonNode> inputs = new(made.Inputs) { [Input.Verifier] = given };
        if (FollowsProblems(verifier))
        {
            AddChoices(inputs, Input.VerifierOfBenchmark, problems);
            AddChoices(inputs, Input.VerifierOfValidation, heldOut ?? []);
        }

        return made with { Inputs = inputs };
    }

    /// <summary>
    /// The reward with the rule of what is right that the run in a folder began with, whatever Casp would guess today.
    /// That holds unless the user names the deciding parts, or the reward has other parts than it had.
    /// </summary>
    public static IVerifier AsBegun(IVerifier verifier, string folder)
    {
        string manifest = Path.Combine(folder, RunFolder.ManifestName);
        RecipeReward? ofRecipe = (verifier as BuiltInVerifiers)?.Reward;
        if ((ofRecipe?.Sum ?? verifier as WeightedReward) is not { IsRuleGuessed: true } sum || !File.Exists(manifest)
            || Provenance.Read(manifest).Inputs.GetValueOrDefault(Input.Reward) is not JsonObject stored)
        {
            return verifier;
        }

        HashSet<string> parts = [.. stored.Select(entry => entry.Key).Where(IsWeight)];
        if (!parts.SetEquals(sum.Parts.Select(part => $"weight of {part.Name}")))
        {
            return verifier;
        }

        WeightedReward kept = sum.Keeping($"{stored["deciding part"]}");
        if (ofRecipe is null)
        {
            return kept;
        }

        ofRecipe.Sum = kept;
        return verifier;
    }

    private static bool IsWeight(string entry) => entry.StartsWith("weight of ", StringComparison.Ordinal);

    private static void Describe(
        JsonObject record, string place, IVerifier verifier, Settings known, Problem[] problems)
    {
        if (verifier is BuiltInVerifiers builtIn)
        {
            foreach (RecipeKey key in RecipeKey.All.Values.Where(key => key.Affects(Role.Verdicts)))
            {
                string value = RecipeFile.Spell(key.Get(builtIn.Settings));
                if (value != RecipeFile.Spell(key.Get(known)))
                {
                    record[$"key {key.Name}{place}"] = value;
                }
            }
        }

        foreach (RewardPart part in (verifier as WeightedReward)?.Parts ?? [])
        {
            string inner = $" in the part {part.Name}{place}";
            foreach ((string name, JsonNode? value) in BuiltInVerifiers.Describe(part.Verifier, problems))
            {
                record[(name == "verifier" ? "type" : name) + inner] = value?.DeepClone();
            }

            if (part.Function is not null)
            {
                record["type" + inner] = "function";
                record["code" + inner] = CodeDigest.Of(part.Function);
            }

            Describe(record, inner, part.Verifier, Recipe.Default.Settings, problems);
        }
    }

    /// <summary>Whether a problem's <see cref="Problem.Verifier"/> may matter, as it may to the user's code.</summary>
    private static bool FollowsProblems(IVerifier verifier) => verifier switch
    {
        BuiltInVerifiers builtIn => builtIn.Settings.VerifiersUsed.Contains(null),
        WeightedReward sum => sum.Parts.Any(part => FollowsProblems(part.Verifier)),
        _ => true,
    };

    private static void AddChoices(
        Dictionary<string, JsonNode> inputs, Func<string, string> input, IEnumerable<Problem> problems)
    {
        foreach (IGrouping<string, string> names in problems.GroupBy(each => each.Benchmark, each => each.Verifier))
        {
            inputs[input(names.Key)] =
                names.Distinct().ToArray() is [string only] ? only : StoredFormat.Hash(string.Join('\n', names));
        }
    }
}
