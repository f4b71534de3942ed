using System.Text.Json.Nodes;
using Casp.Recipes;
using Casp.Verifiers.Deciding;
using Casp.Verifiers.Python;

namespace Casp.Verifiers;

/// <summary>The <see cref="WeightedReward"/> that <c>reward.functions</c> describes, and its processes.</summary>
internal sealed class RecipeReward : IDisposable
{
    private readonly RewardSettings _settings;
    private readonly RewardTerm[] _terms;
    private readonly PythonFunctions _python;

    public RecipeReward(Recipe recipe, Action<Notice> log)
    {
        _settings = recipe.Settings.Reward;
        _terms = _settings.Terms;
        if (_terms.FirstOrDefault(term => term.IsFile && !File.Exists(term.Source)) is RewardTerm missing)
        {
            throw new InputException($"{missing.Source}: there is no such file of reward functions.");
        }

        _python = new PythonFunctions([.. _terms.Where(term => term.Source is not null)], _settings, log);
        DecidingPart[] named = _settings.Deciding;
        RewardPart[] parts = [.. _terms.Select((term, i) => Part(term, NameOf(i), recipe, log))];
        Sum = named.Length == 0
            ? new WeightedReward(parts, RuleGuess.Of)
            : new WeightedReward(parts) { CorrectBy = string.Join(',', named.Select(part => part.Name)) };
    }

    /// <summary>A resumed run replaces it, before any work, by the same sum with the rule that it began with.</summary>
    public WeightedReward Sum { get; set; }

    /// <summary>The parts that are built-in verifiers.</summary>
    public IEnumerable<BuiltInVerifiers> BuiltIn => Sum.Parts.Select(part => part.Verifier).OfType<BuiltInVerifiers>();

    /// <summary>Tells the user what is added up, and what pass@K will count.</summary>
    public string Summary
    {
        get
        {
            IEnumerable<string> terms = Sum.Parts.Select(part =>
                part.Weight == 1 ? part.Name : $"{RecipeKey.Format(part.Weight)} × {part.Name}");
            return $"The reward is {string.Join(" + ", terms)}. {Sum.Rule.Describe()}";
        }
    }

    /// <summary>Adds each function's source and arguments to a provenance record, without its path.</summary>
    public void Describe(JsonObject record)
    {
        foreach ((RewardTerm term, RewardPart part) in _terms.Zip(Sum.Parts))
        {
            record[$"source of {part.Name}"] =
                term.IsFile ? StoredFormat.HashFile(term.Source!) : term.Source ?? "built in";
            if (term.Arguments is not null)
            {
                record[$"call of {part.Name}"] = $"({term.Arguments})";
            }
        }
    }

    public void Dispose()
    {
        _python.Dispose();
        BuiltIn.ToList().ForEach(verifier => verifier.Dispose());
    }

    private RewardPart Part(RewardTerm term, string name, Recipe recipe, Action<Notice> log)
    {
        double? threshold = _settings.Deciding.LastOrDefault(part => part.Name == name)?.Threshold;
        if (term.Source is not null)
        {
            return new RewardPart(name, _python.Verifier(term, threshold), term.Weight);
        }

        if (threshold is not null)
        {
            throw new InputException(
                $"reward.correct: {name} is a built-in verifier, which says itself what is right. Leave out its >=.");
        }

        Recipe alone = recipe.Without("reward.functions").With("verifier", recipe.Settings.VerifierOf(term));
        return new RewardPart(name, new BuiltInVerifiers(alone) { Log = log }, term.Weight);
    }

    /// <summary>The function's name, with a number from its second use on.</summary>
    private string NameOf(int index) =>
        _terms.Take(index).Count(term => term.Name == _terms[index].Name) is > 0 and int earlier
            ? $"{_terms[index].Name}-{earlier + 1}"
            : _terms[index].Name;
}
