using System.Collections.Concurrent;
using System.Text.Json.Nodes;
using Casp.Problems;
using Casp.Recipes;
using Casp.Verifiers.Code;
using Casp.Verifiers.Command;
using Casp.Verifiers.Data;
using Casp.Verifiers.Judging;
using Casp.Verifiers.Logic;
using Casp.Verifiers.Mathematics;
using Casp.Verifiers.Sql;
using Casp.Verifiers.Words;

namespace Casp.Verifiers;

/// <summary>
/// Casp's own verifiers as one: each problem goes to the verifier that the recipe names, or else to the one that its
/// <see cref="Problem.Verifier"/> names. If the recipe has <c>reward.functions</c>, this is their weighted sum.
/// Thread-safe.
/// </summary>
public sealed class BuiltInVerifiers : IVerifier, IBatchVerifier, IDisposable
{
    private static readonly Dictionary<string, Func<BuiltInVerifiers, IVerifier>> Factories = new()
    {
        [VerifierNames.Math] = _ => new MathVerifier(),
        [VerifierNames.Text] = _ => new TextVerifier(),
        [VerifierNames.Label] = _ => new LabelVerifier(),
        [VerifierNames.Choice] = _ => new ChoiceVerifier(),
        [VerifierNames.Json] = _ => new JsonVerifier(),
        [VerifierNames.Fields] = _ => new FieldsVerifier(),
        [VerifierNames.Schema] = _ => new SchemaVerifier(),
        [VerifierNames.Calls] = _ => new CallsVerifier(),
        [VerifierNames.Knights] = _ => new KnightsVerifier(),
        [VerifierNames.Bbh] = _ => new BbhVerifier(),
        [VerifierNames.SynLogic] = _ => new SynLogicVerifier(),
        [VerifierNames.Countdown] = _ => new CountdownVerifier(),
        [VerifierNames.Code] = all => new CodeVerifier(all._settings.Code),
        [VerifierNames.Sql] = all => new SqlVerifier(all._settings.Sql),
        [VerifierNames.Exact] = _ => new ExactVerifier(),
        [VerifierNames.Command] = all => new CommandVerifier(all._settings.Command) { Log = all.Log },
        [VerifierNames.Environment] = all => new EnvironmentVerifier(all._settings.Reward.Threshold),
        [VerifierNames.Judge] = all => new JudgeVerifier(all._settings.Judge, all.Log),
    };

    private readonly ConcurrentDictionary<string, Lazy<IVerifier>> _created = [];
    private readonly Settings _settings;

    /// <summary>
    /// Takes the keys <c>verifier</c>, <c>reward.*</c>, <c>code.*</c>, <c>sql.*</c>, <c>command.*</c> and
    /// <c>judge.*</c> from a recipe, if given.
    /// </summary>
    public BuiltInVerifiers(Recipe? recipe = null)
    {
        _settings = (recipe ?? Recipe.Default).Settings;
        if (_settings.Verifier is string name && !CanCreate(name))
        {
            throw Unknown("", name);
        }

        Reward = _settings.Reward.Functions.Count > 0 ? new RecipeReward(recipe!, notice => Log(notice)) : null;
    }

    int IVerifier.Concurrency => _settings.Reward.Concurrency ?? new[]
    {
        Environment.ProcessorCount,
        _settings.Command.Run is null ? 0 : _settings.Command.Processes,
        _settings.VerifiersUsed.Contains(VerifierNames.Judge) ? _settings.Judge.Concurrency : 0,
    }.Max();

    bool IBatchVerifier.NeedsBatches => Reward?.Sum is IBatchVerifier { NeedsBatches: true };

    /// <summary>Null unless the recipe has <c>reward.functions</c>.</summary>
    internal RecipeReward? Reward { get; }

    internal Settings Settings => _settings;

    /// <summary>Hears what reward functions print, and of a restarted reward process, on any thread.</summary>
    internal Action<Notice> Log { get; init; } = Notices.WarnOnStandardError;

    /// <summary>Whether the recipe wants ideal responses tried before any work.</summary>
    internal bool ChecksProblems => _settings.Reader.Check;

    /// <summary>Whether golds choose the verifier, and so whether those that do not suit it are refused.</summary>
    internal bool JudgesGolds => _settings.Reader.ChooseVerifier;

    internal static bool CanCreate(string name) => Factories.ContainsKey(name);

    internal string NameFor(Problem problem) => _settings.Verifier ?? problem.Verifier;

    /// <summary>Null if this machine has what the code verifier needs.</summary>
    internal string? WhyCodeCannotRun() => ((CodeVerifier)For(new("", [], "") { Verifier = "code" })).Obstacle();

    /// <summary>
    /// What a provenance record says of any verifier: its type, its parts' weights, and a hash of each of its scripts
    /// and of the databases that it queries for these problems.
    /// </summary>
    internal static JsonObject Describe(IVerifier verifier, IEnumerable<Problem> problems)
    {
        if (verifier is SourceRewards several)
        {
            return several.Describe([.. problems]);
        }

        var builtIn = verifier as BuiltInVerifiers;
        var record = new JsonObject { ["verifier"] = builtIn is null ? verifier.GetType().ToString() : "built in" };
        foreach ((string name, string path) in builtIn is null ? [] : CommandScripts.Of(builtIn._settings.Command))
        {
            record["script " + name] = StoredFormat.HashFile(path);
        }

        if (builtIn is not null && DatabaseFiles.Fingerprint(problems, builtIn._settings) is string databases)
        {
            record["database"] = databases;
        }

        if ((builtIn?.Reward?.Sum ?? verifier as WeightedReward) is WeightedReward sum)
        {
            record["deciding part"] = sum.Rule.ToString();
            sum.Parts.ToList().ForEach(part => record[$"weight of {part.Name}"] = RecipeKey.Format(part.Weight));
            builtIn?.Reward?.Describe(record);
        }

        (verifier as IRecordedVerifier)?.Describe(record);
        return record;
    }

    /// <inheritdoc/>
    public Verdict Verify(Problem problem, string response) => Verify(new RewardRequest(problem, response));

    /// <inheritdoc/>
    public Verdict Verify(RewardRequest request) => For(request.Problem).Verify(request);

    Task<IReadOnlyList<Verdict>> IBatchVerifier.VerifyAsync(
        IReadOnlyList<RewardRequest> batch, CancellationToken cancel) => Reward?.Sum is IBatchVerifier sum
        ? sum.VerifyAsync(batch, cancel)
        : Task.FromResult<IReadOnlyList<Verdict>>(new Grader(this).Grade(batch, cancel));

    /// <inheritdoc/>
    public void Check(Problem problem) => For(problem).Check(problem);

    /// <summary>Ends any processes that were started.</summary>
    public void Dispose()
    {
        Reward?.Dispose();
        foreach (Lazy<IVerifier> verifier in _created.Values.Where(verifier => verifier.IsValueCreated))
        {
            (verifier.Value as IDisposable)?.Dispose();
        }
    }

    private static InputException Unknown(string place, string name) =>
        new($"{place}There is no verifier '{name}'. {Spelling.Choices(name, VerifierNames.All)}");

    private IVerifier For(Problem problem)
    {
        ArgumentNullException.ThrowIfNull(problem);
        if (Reward is not null)
        {
            return Reward.Sum;
        }

        string name = NameFor(problem);
        return Factories.TryGetValue(name, out Func<BuiltInVerifiers, IVerifier>? create)
            ? _created.GetOrAdd(name, _ => new Lazy<IVerifier>(() => create(this))).Value
            : throw Unknown(problem.Label + ": ", name);
    }
}

/// <summary>A verifier whose type does not say all that decides its verdicts.</summary>
internal interface IRecordedVerifier
{
    /// <summary>Adds the rest to a provenance record.</summary>
    void Describe(JsonObject record);
}
