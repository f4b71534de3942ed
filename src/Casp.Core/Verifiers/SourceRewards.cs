using System.Text.Json.Nodes;
using Casp.Problems;
using Casp.Recipes;

namespace Casp.Verifiers;

/// <summary>Gives each problem the reward of its source. Thread-safe once all sources have been added.</summary>
/// <param name="shared">Is for problems of no source. Whoever made it disposes it.</param>
internal sealed class SourceRewards(BuiltInVerifiers shared) : IVerifier, IBatchVerifier, IDisposable
{
    private readonly Dictionary<string, BuiltInVerifiers> _bySource = [];

    int IVerifier.Concurrency => _bySource.Values.Append(shared).Max(reward => ((IVerifier)reward).Concurrency);

    bool IBatchVerifier.NeedsBatches => _bySource.Values.Append(shared).Any(r => ((IBatchVerifier)r).NeedsBatches);

    /// <summary>The verifier that a problem goes to: its source's, or else the given one.</summary>
    public static IVerifier Behind(IVerifier verifier, Problem problem) =>
        (verifier as SourceRewards)?.For(problem) ?? verifier;

    public BuiltInVerifiers Add(string source, Recipe recipe) =>
        _bySource[source] = new BuiltInVerifiers(recipe) { Log = shared.Log };

    /// <summary>What a provenance record says of each reward that the problems go to.</summary>
    public JsonObject Describe(IEnumerable<Problem> problems)
    {
        JsonObject record = BuiltInVerifiers.Describe(shared, problems.Where(problem => problem.Source is null));
        foreach ((string source, BuiltInVerifiers reward) in _bySource)
        {
            JsonObject own = BuiltInVerifiers.Describe(reward, problems.Where(each => each.Source?.Name == source));
            foreach (RecipeKey key in RecipeKey.All.Values.Where(key => key.Affects(Role.Verdicts)))
            {
                own[key.Name] = key.IsDefault(reward.Settings) ? null : RecipeFile.Spell(key.Get(reward.Settings));
            }

            foreach ((string name, JsonNode? value) in own.Where(entry => entry.Value is not null))
            {
                record[$"{name} in the source {source}"] = value!.DeepClone();
            }
        }

        return record;
    }

    public Verdict Verify(Problem problem, string response) => For(problem).Verify(problem, response);

    public Verdict Verify(RewardRequest request) => For(request.Problem).Verify(request);

    public void Check(Problem problem) => For(problem).Check(problem);

    /// <summary>A reward function gets the responses of its own source only.</summary>
    Task<IReadOnlyList<Verdict>> IBatchVerifier.VerifyAsync(
        IReadOnlyList<RewardRequest> batch, CancellationToken cancel)
    {
        var verdicts = new Verdict[batch.Count];
        foreach (var own in batch.Index().GroupBy(each => For(each.Item.Problem)))
        {
            Verdict[] given = new Grader(own.Key) { InOneBatch = true }.Grade(own.Select(each => each.Item), cancel);
            own.Zip(given).ToList().ForEach(pair => verdicts[pair.First.Index] = pair.Second);
        }

        return Task.FromResult<IReadOnlyList<Verdict>>(verdicts);
    }

    public void Dispose() => _bySource.Values.ToList().ForEach(reward => reward.Dispose());

    private BuiltInVerifiers For(Problem problem) => problem.Source is null ? shared : _bySource[problem.Source.Name];
}
