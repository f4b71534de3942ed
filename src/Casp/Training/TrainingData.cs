using System.Text.Json.Nodes;
using Casp.Agents;
using Casp.Distributed;
using Casp.Evaluation;
using Casp.Hub;
using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;
using Casp.Verifiers;

namespace Casp.Training;

/// <summary>The problems that a run trains on, and those that it validates on.</summary>
internal sealed record Split(IReadOnlyList<Problem> Own, IReadOnlyList<Problem> HeldOut);

/// <summary>Reads, checks and selects a run's problems, of its one task or of each of its sources.</summary>
internal sealed class TrainingData(
    Trainer trainer, bool supervised, AgentSetup agent, Action<Notice> log, CancellationToken cancel)
{
    /// <summary>What a run records of its sources, apart from their problems and rewards.</summary>
    public static JsonObject Mixture(Settings settings) => new(settings.Sources.SelectMany(source =>
        new Dictionary<string, JsonNode?>
        {
            [$"weight of {source.Name}"] = RecipeKey.Format(source.Weight),
            [$"prompt of {source.Name}"] = StoredFormat.Hash(RecipeFile.Spell(
                new[] { source.Tag.System, source.Tag.Suffix, source.Tag.Prefill })),
        }));

    /// <summary>If the verifier is a <see cref="SourceRewards"/>, each source's reward is added to it.</summary>
    public Split Read(Recipe recipe, IVerifier verifier)
    {
        Split all = recipe.Settings.Sources.Count > 0
            ? ReadSources(recipe, verifier)
            : ReadTask(recipe.Settings, verifier, source: null);
        IEnumerable<string> paths = recipe.Settings.Sources.SelectMany(source => source.Own.Settings.Data);
        ProblemSets.WarnOfLeaks(
            trainer.Problems is null ? paths.Concat(recipe.Settings.Data) : [], all.Own, all.HeldOut, log);
        if ((supervised ? all.HeldOut : all.Own) is [Problem first, ..])
        {
            agent.Try(first, cancel);
        }

        return all;
    }

    private Split ReadSources(Recipe recipe, IVerifier verifier)
    {
        Settings shared = recipe.Settings;
        if (supervised)
        {
            throw new InputException("sources is not supported in supervised learning. List the files under data.");
        }

        if (shared.Data.Count + shared.Validation.Data.Count > 0
            || (trainer.Problems ?? trainer.ValidationProblems) is not null)
        {
            throw new InputException(
                "With sources, each source has its own data and validation.data, and the run has none beside them.");
        }

        List<Split> parts = [];
        foreach (TaskSource source in shared.Sources)
        {
            Recipe own = source.Within(recipe);
            if (own.Settings.Data.Count == 0)
            {
                throw new InputException($"The source {source.Name} has no data. Set sources.{source.Name}.data.");
            }

            double share = source.Weight / shared.Sources.Sum(each => each.Weight);
            log(FormattableString.Invariant($"The source {source.Name} gives {share:0.#%} of the problems drawn."));
            IVerifier reward = (verifier as SourceRewards)?.Add(source.Name, own) ?? verifier;
            parts.Add(ReadTask(own.Settings, reward, source.Tag));
        }

        return new Split([.. parts.SelectMany(part => part.Own)], [.. parts.SelectMany(part => part.HeldOut)]);
    }

    private Split ReadTask(Settings settings, IVerifier verifier, ProblemSource? source)
    {
        IReadOnlyList<Problem> Fetch(IReadOnlyList<string> paths, DataOptions options, DataPurpose purpose) =>
            Ranks.World.InTurns(() => ProblemSets.Read(paths, options, log, purpose, cancel: cancel), cancel);

        DataOptions reader = settings.ReaderFor(trainer.Verifier is not null) with { Source = source };
        IReadOnlyList<Problem> problems = trainer.Problems
            ?? (supervised || source is not null ? null : agent.Tasks("train"))
            ?? Fetch(settings.Data, reader with { AnswersOptional = supervised }, DataPurpose.Training);
        IReadOnlyList<Problem> heldOut = trainer.ValidationProblems ?? [];
        if (trainer.ValidationProblems is null && settings.Validation.Data.Count > 0)
        {
            // A filter selects what to train on; validation files are taken whole.
            heldOut = Fetch(settings.Validation.Data, reader with { Filters = [] }, DataPurpose.Validation);
        }

        ProblemSets.NoteVerifier([.. problems, .. heldOut], settings, verifier, log);
        problems = ProblemChecks.Run(problems, supervised ? null : verifier, log);
        problems = supervised ? problems : Selection.Apply(problems, settings.Select, log);
        return new Split(problems, heldOut.Count == 0 ? [] : ProblemChecks.Run(heldOut, verifier, log));
    }
}
