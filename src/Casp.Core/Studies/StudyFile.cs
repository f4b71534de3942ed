using Casp.Objectives;
using Casp.Recipes;

namespace Casp.Studies;

/// <summary>
/// Reads a study file, which is a recipe with five more keys: <c>methods</c>, <c>test</c>, <c>choose</c>, <c>seeds</c>
/// and <c>ablations</c>.
/// </summary>
internal static class StudyFile
{
    /// <summary>
    /// The runs that tune a method count their seeds from here, while the reported runs count from 0. Otherwise a run
    /// that was chosen because it was lucky would also be the one reported.
    /// </summary>
    private const long FirstTrialSeed = 1000;

    /// <summary>
    /// A command-line flag for one of these keys replaces only the shared value. A section that sets the key itself
    /// keeps its value, so that <c>--data</c>, for example, does not replace the test files.
    /// </summary>
    private static readonly string[] Starting = RecipeKey.Having(Trait.StartOfStudy);

    /// <summary>
    /// Reads the study. <paramref name="flags"/> override the file, except for the values under <c>try</c> and
    /// <c>along</c> and as <see cref="Starting"/> describes. <paramref name="defaults"/> apply where neither sets a
    /// key.
    /// </summary>
    public static Study Read(string path, Recipe flags, Recipe defaults)
    {
        var top = new StudySection(YamlFile.Read(path), path, "seeds", "choose", "test", "methods", "ablations");
        Recipe shared = flags.Over(top.Keys()).Over(defaults);
        if (shared.Has("seed") || shared.Settings.Endpoint.Url is not null)
        {
            throw new InputException(shared.Has("seed")
                ? $"{path}: a study takes seeds, such as 'seeds: 3', and no seed."
                : $"{path}: a study trains and tests its own models, so it takes no endpoint.url.");
        }

        Recipe forced = flags.Without(Starting);
        long[] seeds = top.Seeds(first: 0) ?? [0, 1, 2];
        StudySection choose = top.Evaluation("choose", "by", "seeds", "try");
        var choosing = new Choosing(
            forced.Over(choose.Keys()),
            choose.List<int>("by", "eval.samples"),
            choose.Seeds(FirstTrialSeed) ?? [FirstTrialSeed]);
        Variant[] grid = choose.Variants() ?? [new("as written", Recipe.Default)];
        StudyMethod[] methods =
        [
            .. top.Named("methods", "seeds", "try", "along")
                .Select(each => Method(each.Name, each.Section, shared, seeds, grid))
                .Select(method => method with { Recipe = forced.Over(method.Recipe) }),
        ];
        if (methods.Length == 0)
        {
            throw new InputException($"{path}: a study needs methods, such as 'methods: [grpo, casp]'.");
        }

        Ablation[] ablations =
        [
            .. top.Named("ablations", "of", "try", "temperatures", "seeds")
                .Select(each => Ablation(each.Name, each.Section, methods, seeds)),
        ];
        StudySection test = top.Evaluation("test", "greedy");
        return new Study(shared, choosing, forced.Over(test.Keys()), methods, ablations)
        {
            Greedy = test.List<bool>("greedy", "rollout.distinct") is [true],
        };
    }

    private static StudyMethod Method(string name, StudySection section, Recipe shared, long[] seeds, Variant[] grid)
    {
        Recipe own = section.TrainingKeys();
        if (name == Study.Base)
        {
            throw section.Fault($"'{Study.Base}' is the model before training, which every study tests. Leave it out.");
        }

        if (!own.Has("method") && !Methods.Names.Contains(name))
        {
            throw section.Fault(
                $"'{name}' is no method, and has no key 'method'. {Spelling.Choices(name, [.. Methods.Names])}");
        }

        Recipe recipe = own.WithDefaults(("method", name)).Over(shared);
        return new StudyMethod(name, recipe, section.Seeds(first: 0) ?? seeds, section.Variants() ?? grid)
        {
            Along = section.Variants("along") ?? [],
        };
    }

    private static Ablation Ablation(string name, StudySection section, StudyMethod[] methods, long[] seeds)
    {
        section.RefuseKeys("An ablation takes of, try, temperatures and seeds. Put recipe keys under try.");
        string[] of = section.List<string>("of", "data");
        Variant[] cases = section.Variants() ?? [];
        double[] temperatures = section.List<double>("temperatures", "eval.temperatures");
        string[] known = [.. methods.Select(method => method.Name), Study.Base];
        string? fault =
            of.Length == 0 ? $"'{name}' must say what it is of, such as 'of: {known[0]}'."
            : of.Except(known).FirstOrDefault() is string unknown
                ? $"This study has no method '{unknown}'. {Spelling.Choices(unknown, known)}"
            : of.Contains(Study.Base) && cases.Length > 0 ? $"'{Study.Base}' is not trained, so try cannot change it."
            : methods.FirstOrDefault(method => of.Contains(method.Name) && method.Along.Length > 0) is StudyMethod curve
                ? $"'{curve.Name}' has several settings (along), but an ablation changes only one."
            : of.Length == 1 && cases.Length + temperatures.Length == 0
                ? $"'{name}' compares nothing. Give it try, temperatures or more methods."
            : null;
        return fault is null
            ? new Ablation(name, of, cases, temperatures, section.Seeds(first: 0) ?? seeds)
            : throw section.Fault(fault);
    }
}
