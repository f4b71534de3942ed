using Casp.Backend;
using Casp.Distributed;
using Casp.Models;
using Casp.Planning;
using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;
using Casp.Sampling;
using Casp.Scoring;
using Casp.Serving;
using static TorchSharp.torch;

namespace Casp.Doctor;

/// <summary>
/// Proves a recipe's servers: they must sample as the trainer does, follow a change of the weights, and go back.
/// </summary>
internal static class ServerCheck
{
    private const int Samples = 8, Tokens = 16;

    /// <summary>Returns what was shown, in words.</summary>
    /// <exception cref="InputException">A server is at fault, or the recipe is.</exception>
    /// <exception cref="IOException">A server cannot be reached.</exception>
    public static string Run(Recipe recipe, Action<Notice> log, CancellationToken cancel)
    {
        recipe = recipe.WithDefaults(("server.retries", 0)).With("rollout.prompts", 1).With("rollout.samples", Samples);
        var plan = RunPlan.Resolve(
            Activity.Reinforcement, recipe, ModelFolder.Of(recipe.Settings, log, cancel: cancel), _ => { });
        TrainingRecipes.CheckServer(plan.Settings, hasEpisodes: false, ranks: 1);
        using Policy policy = plan.Describe(Ranks.Alone);
        int[] prompt = policy.Prompt([new Problem("doctor", "Write 1 2 3 4 in any way.", "")], log)[0].Ids;
        policy.Load(training: false, plan.Settings.Seed, prompt.Length + Tokens, log);

        // The current folder is likelier than a temporary one to be shared with the server's machine.
        using var server = new ServerGenerator(policy, plan.Settings, ".", Ranks.Alone, log);
        Episode[] PublishAndDraw()
        {
            server.Publish(cancel);
            Draw[] draws = [.. Enumerable.Range(0, Samples).Select(seed => new Draw((ulong)seed, Tokens))];
            List<Episode> drawn = [];
            server.Sample(
                [.. plan.Settings.Rollout.Server.Select(_ => new SampleRequest(prompt, draws))],
                (_, _, episode) => drawn.Add(episode),
                cancel);
            server.Version++;
            return [.. drawn];
        }

        Episode[] first = PublishAndDraw();
        RequireVariety(first[..Samples]);
        double before = server.Kl!.Value, moved, after;
        using var scope = NewDisposeScope();
        (Tensor Weight, Tensor Original)[] changed =
        [
            .. policy.Model.Trainable.Where(each => each.IsAdapter || each.Shape.Length == 1)
                .Select(each => (each.Value, each.Value.clone())),
        ];
        try
        {
            moved = Disturb(policy, plan.Settings, changed.Select(each => each.Weight), first);
            PublishAndDraw();
            after = server.Kl!.Value;
        }
        finally
        {
            Array.ForEach(changed, each => each.Weight.copy_(each.Original));
            server.Publish(cancel);
        }

        return FormattableString.Invariant(
            $"agrees with the trainer (KL {before:0.#e0}), and follows a change of {moved:0.#e0} (KL {after:0.#e0})");
    }

    /// <summary>Equal responses are a fault only if they are too unlikely to have come up each time.</summary>
    private static void RequireVariety(Episode[] group)
    {
        if (group.All(each => each.Ids.SequenceEqual(group[0].Ids)) && group[0].Tokens.Sum(t => t.LogProb) < -2)
        {
            throw new InputException("The server gives the same response for every seed, so a group teaches nothing.");
        }
    }

    /// <summary>Adds noise until a server that ignored the change would be caught. Returns the KL.</summary>
    private static double Disturb(Policy policy, Settings settings, IEnumerable<Tensor> weights, Episode[] episodes)
    {
        var scorer = new Scorer(policy.Model, settings.Rollout.Temperature);
        double[] Score() => [.. scorer.Score(episodes).SelectMany(Experience.LogProbs)];

        (double[] start, var random) = (Score(), new RandomStream(0));
        for (double size = 0.005; size < 100; size *= 1.5)
        {
            foreach (Tensor weight in weights)
            {
                using var scope = NewDisposeScope();
                weight.AddInPlace(Enumerable.Range(0, (int)weight.NumberOfElements)
                    .Select(_ => size * (random.NextDouble() - 0.5)).ToColumn(weight.device).view(weight.shape));
            }

            if (start.Zip(Score(), Movement.Kl).Average() is double kl && kl > 10 * settings.Server.MaxKl)
            {
                return kl;
            }
        }

        throw new InputException("No change of the weights shows within server.max_kl. Lower that key.");
    }
}
