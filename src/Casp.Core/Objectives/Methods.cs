using Casp.Objectives.Rules;
using Casp.Recipes;

namespace Casp.Objectives;

/// <summary>Every <see cref="Method"/> by name.</summary>
internal static class Methods
{
    private static readonly OrderedDictionary<string, Method> All = new(typeof(Method).Assembly.GetTypes()
        .Where(type => type.IsSubclassOf(typeof(Method)))
        .Select(type => (Method)Activator.CreateInstance(type)!)
        .OrderBy(method => method.Name, StringComparer.Ordinal)
        .Select(method => KeyValuePair.Create(method.Name, method)));

    public static IEnumerable<string> Names => All.Keys;

    public static Objective Supervised { get; } = new(GrpoAdvantage.Estimator, new ImitationRule());

    /// <summary>How a report writes a method, which may be one of a later release.</summary>
    public static string Title(string name) => All.TryGetValue(name, out Method? method) ? method.Title : name;

    /// <summary>A copy with the recipe keys that the method sets unless the user does.</summary>
    public static Recipe WithMethodDefaults(this Recipe recipe) =>
        recipe.WithDefaults(Find(recipe.Settings.Method).Defaults(recipe.Settings));

    /// <summary>The objective of a step, counted from 1.</summary>
    public static Objective Create(Settings settings, int step = int.MaxValue)
    {
        UpdateSettings update = settings.Update;
        return Find(settings.Method).Create(settings, step) with
        {
            Step = step,
            Clip = new Clip(update.ClipLow, update.ClipHigh, update.DualClip),
            Aggregation = update.Aggregation,
            FixedLength = settings.Rollout.MaxTokens,
            Kl = update.KlCoefficient > 0 ? new KlPenalty(update.KlCoefficient, update.KlEstimator) : null,
            ImportanceCap = settings.CorrectsSampler ? update.ImportanceCap : null,
        };
    }

    /// <summary>Warns of settings with which the recipe's method cannot do its work.</summary>
    public static void Check(Settings settings, Action<Notice> log) => Find(settings.Method).Check(settings, log);

    private static Method Find(string name) => All.TryGetValue(name, out Method? method)
        ? method
        : throw new InputException($"There is no method '{name}'. {Spelling.Choices(name, All.Keys)}");
}
