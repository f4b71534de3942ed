using Casp.Backend;
using Casp.Models;
using Casp.Problems;
using Casp.Recipes;
using Casp.Sampling;
using Casp.Text;

namespace Casp.Evaluation;

/// <summary>Loads a model and traces one sequence, at <c>rollout.temperature</c>.</summary>
internal static class Inspection
{
    /// <summary>Traces each id after the first. A tokenizer only adds their text.</summary>
    public static TracedToken[] OfIds(
        Recipe recipe, int[] ids, int top, Action<Notice> log, CancellationToken cancel = default)
    {
        var folder = ModelFolder.Of(recipe.Settings, log, cancel: cancel);
        ModelConfig config = folder.ReadConfig();
        if (ids.Length < 2 || ids.Max() >= config.Vocabulary)
        {
            throw new InputException($"{Spelling.Of("--ids", "A trace")} needs at least two ids, each below the "
                + $"model's {config.Vocabulary}.");
        }

        string path = folder.File("tokenizer.json");
        using Tokenizer? tokenizer = File.Exists(path) ? Tokenizer.Load(path, new TokenizerConfig(folder).Json) : null;
        using var engine = Engine.Create(recipe.Settings);
        using var model = new Decoder(config, engine, folder.Adapter) { Longest = ids.Length };
        ModelLoader.Load(model, folder, training: false);
        return Tracer.Trace(model, tokenizer, ids[..1], ids[1..], recipe.Settings.Rollout.Temperature, top);
    }

    /// <summary>Traces a response to a user's message; if there is none, one is sampled.</summary>
    public static TracedToken[] OfText(
        Recipe recipe, string message, string? response, int top, Action<Notice> log, CancellationToken cancel)
    {
        var folder = ModelFolder.Of(recipe.Settings, log, cancel: cancel);
        Settings settings = folder.WithItsPrompts(recipe, log).WithDefaults(("rollout.max_tokens", 64)).Settings;
        using var policy = new Policy(folder, settings, folder.Adapter);
        var problem = new Problem("", message, "") { Location = Spelling.Of("--prompt", "The prompt") };
        Prompted prompt = policy.Prompt([problem], log)[0];
        string label = Spelling.Of("--response", "The response");
        int[] ids = policy.Checked(policy.Format.Tokenizer.Encode(response ?? ""), label);
        if (response is not null && ids.Length == 0)
        {
            throw new InputException($"{label} has no tokens. Leave it out to have one sampled.");
        }

        int room = response is null ? policy.Room(prompt, settings.Rollout.MaxTokens) : ids.Length;
        policy.Load(training: false, settings.Seed, prompt.Ids.Length + room, log);
        if (response is null)
        {
            var request = new SampleRequest(prompt.Ids, [new Draw(RandomStream.Seed("inspect", settings.Seed), room)]);
            policy.Generator(settings.Rollout with { Distinct = false })
                .Sample([request], (_, _, episode) => ids = episode.Ids, cancel);
        }

        return Tracer.Trace(policy.Model, policy.Format.Tokenizer, prompt.Ids, ids, settings.Rollout.Temperature, top);
    }
}
