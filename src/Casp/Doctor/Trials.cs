using Casp.Backend;
using Casp.Recipes;
using static System.FormattableString;

namespace Casp.Doctor;

/// <summary>The doctor's longer checks, each as a line of its findings.</summary>
internal sealed class Trials(Recipe recipe, Action<Notice> log, CancellationToken cancel)
{
    public TrialRun? Training { get; private set; }

    public Timing[] Timings { get; private set; } = [];

    /// <summary>Servers are checked if the recipe has any.</summary>
    public SetupItem[] Run(Engine engine, bool withTraining)
    {
        List<SetupItem> items = [];
        if (recipe.Settings.Rollout.UsesServer)
        {
            items.Add(Setup.Look("server", () => (ServerCheck.Run(recipe, log, cancel), null)));
        }

        if (withTraining)
        {
            items.AddRange(Setup.Look("training", Train), Setup.Look("timings", () => Time(engine)));
        }

        cancel.ThrowIfCancellationRequested();
        return [.. items];
    }

    private (string, string?) Train()
    {
        Training = Trial.Train(recipe.Settings, cancel);
        return (
            Invariant($"a tiny model's reward went from {Training.FirstReward:0.00} to {Training.LastReward:0.00}"),
            Training.Learned ? null : "It should have risen by 0.2. Try another dtype, device or libtorch.");
    }

    private (string, string?) Time(Engine engine)
    {
        Timings = Trial.Time(engine, cancel);
        IEnumerable<string> speeds = Timings.Select(each => Invariant($"{each.TokensPerSecond:N0} in {each.Work}"));
        return (Invariant($"tokens a second, with {Timings[0].Weights:N0} weights: {string.Join(", ", speeds)}"), null);
    }
}
