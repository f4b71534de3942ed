using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;
using Casp.Hub;
using Casp.Models;
using Casp.Recipes;
using Casp.Runs;

namespace Casp.Export;

/// <summary>
/// The <c>README.md</c> of an exported run: how to use the model, its scores and its recipe. It is meant to be
/// published, so it shows only text that is known to be neither a secret nor a path, and that only in code blocks.
/// </summary>
internal static partial class ModelCard
{
    public const string FileName = "README.md";

    /// <summary>A run's card. Any other whole model keeps its own, if it has one.</summary>
    public static byte[]? Of(ModelFolder model)
    {
        if (model.RunRecipe?.Settings is not Settings settings)
        {
            return model.Base is null && File.Exists(model.File(FileName))
                ? File.ReadAllBytes(model.File(FileName))
                : null;
        }

        var made = Provenance.Read(Path.Combine(model.Run!, RunFolder.ManifestName));
        string?[] sections =
        [
            Header(model.Base?.Hub ?? HubId.Parse(settings.Model ?? "")),
            Summary(model, made),
            Use(settings, model.ReadConfig()),
            Scores(settings, [.. MetricsLog.Read(model.Run!).Where(record => record.Step <= model.Step)]),
            "## Recipe",
            "Other keys had their defaults, or only say how the work was done. Local files are given by name alone.",
            $"```yaml\n{string.Join('\n', RecipeLines(settings, made))}\n```",
        ];
        return Encoding.UTF8.GetBytes(string.Join("\n\n", sections.OfType<string>()) + "\n");
    }

    private static string Header(HubId? start) =>
        "---\nlibrary_name: transformers\npipeline_tag: text-generation\ntags: [casp]\n"
        + (start is null ? "" : $"base_model: {RecipeFile.Spell(start.Repository)}\n") + "---";

    private static string Summary(ModelFolder model, Provenance made)
    {
        string how = made.Kind == "sft" ? "supervised fine-tuning" : "reinforcement learning with verifiable rewards";
        string version = Version().Match(made.Version ?? "") is { Success: true } match ? " " + match.Value : "";
        return $"# A model trained with Casp\n\nThis model was trained by {how}, with Casp{version}."
            + (model.Step is int step ? $" These are the weights of step {step}." : "")
            + (model.Base is null ? "" : " They were trained as a LoRA adapter, which is merged into them.");
    }

    private static string Use(Settings settings, ModelConfig config)
    {
        string loader = config.WholeModelClass ?? "AutoModelForCausalLM";
        IReadOnlyList<string> stops = settings.Rollout.Stop;
        string stopping =
            stops.Count == 0 ? "" : $", tokenizer=tokenizer, stop_strings=[{string.Join(", ", stops.Select(Python))}]";
        return $$"""
            ## Use

            The chat template gives the prompt that the model was trained with, including any system message, suffix
            and prefill in the recipe below. A system message of your own replaces that one.

            ```python
            from transformers import {{loader}}, AutoTokenizer

            name = "."  # this folder, or its id on the hub
            tokenizer = AutoTokenizer.from_pretrained(name)
            model = {{loader}}.from_pretrained(name)
            messages = [{"role": "user", "content": "Your question"}]
            prompt = tokenizer.apply_chat_template(
                messages, add_generation_prompt=True, return_dict=True, return_tensors="pt"
            )
            ids = prompt["input_ids"]
            output = model.generate(ids, max_new_tokens={{settings.Rollout.MaxTokens}}{{stopping}})
            print(tokenizer.decode(output[0, ids.shape[1]:], skip_special_tokens=True))
            ```
            """;
    }

    private static string Python(string text) => '"' + string.Concat(text.EnumerateRunes().Select(letter =>
        letter.Value switch
        {
            '"' or '\\' => $"\\{letter}",
            '\n' => "\\n",
            >= ' ' and <= '~' => $"{letter}",
            int code => $"\\U{code:x8}",
        })) + '"';

    /// <summary>From the steps up to the exported one, since later ones measured other weights.</summary>
    private static string? Scores(Settings settings, StepRecord[] steps)
    {
        if (steps.Length == 0)
        {
            return null;
        }

        StepRecord first = steps[0], last = steps[^1];
        (string metric, string name) = last["reward"] is null ? ("loss", "loss") : ("reward", "mean reward");
        string training = $"On the training problems of one step, the {name} was {Number(first[metric])} at step "
            + $"{first.Step}" + (last == first ? "." : $" and {Number(last[metric])} at step {last.Step}.");
        if (steps.LastOrDefault(record => record["validation_pass_at_1"] is not null) is not StepRecord validated)
        {
            return $"## Scores\n\nThese weights were not scored on held-out problems. {training}";
        }

        IEnumerable<string> rows =
            from key in validated.Values.Keys
            let k = PassAtK().Match(key).Groups[1].Value
            where k.Length > 0 || key == "validation_reward"
            let show = (Func<double?, string>)(k.Length > 0 ? Percent : Number)
            select $"| {(k.Length > 0 ? "pass@" + k : "mean reward")} | {show(first["initial_" + key])} "
                + $"| {show(validated[key])} |";
        ValidationSettings validation = settings.Validation;
        string temperature = RecipeKey.Format(validation.Temperature ?? settings.Rollout.Temperature);
        return $"## Scores\n\nThese are from the run's validation problems, with {validation.Samples} responses to "
            + $"each at temperature {temperature}. pass@K is the chance that at least one of K responses is right."
            + (validated == last ? "" : " The exported step was not validated, so they are those of an earlier one.")
            + $"\n\n| | before training | step {validated.Step} |\n|---|---|---|\n{string.Join('\n', rows)}\n\n"
            + training;
    }

    private static string Number(double? value) => value is null ? "not measured" : ShortNumber.Of(value);

    private static string Percent(double? share) =>
        share is null ? Number(null) : (100 * share.Value).ToString("F1", CultureInfo.InvariantCulture) + "%";

    /// <summary>Each line starts with a key and has no break within it, so no text can end the code block.</summary>
    private static IEnumerable<string> RecipeLines(Settings settings, Provenance made)
    {
        foreach (RecipeKey key in RecipeKey.All.Values)
        {
            bool matters = key.Affects(Role.Learning) || key.Has(Trait.OnModelCard);
            bool always = key.Name == "method" && made.Kind != "sft" && made.OwnObjective is null;
            if (!always && (!matters || key.IsDefault(settings)))
            {
                continue;
            }

            object? value = key.Get(settings) switch
            {
                string text => Shown(key, text),
                IEnumerable<string> texts => texts.Select(text => Shown(key, text)),
                var other => other,
            };
            yield return $"{key.Name}: {RecipeFile.Spell(value)}";
        }

        if (made.OwnObjective is string objective)
        {
            yield return $"# The objective was written in C#: {RecipeFile.Spell(objective)}";
        }
    }

    private static string Shown(RecipeKey key, string text)
    {
        if (key.Name == "reward.functions")
        {
            RewardTerm term = RewardTerm.Parse(text);
            return (term.Source is null ? "" : LastName(term.Source) + ":") + term.Name
                + (term.Weight == 1 ? "" : "=" + RecipeKey.Format(term.Weight));
        }

        // A hub id is shown whole. Of a path, only the last name is.
        if (key.Has(Trait.Path))
        {
            return HubId.Parse(text.Split(':')[0]) is null ? LastName(text) : text;
        }

        return key.Has(Trait.Publishable) ? text : "(not shown)";
    }

    private static string LastName(string path) => path.TrimEnd('/', '\\').Split('/', '\\')[^1];

    [GeneratedRegex(@"\Avalidation_pass_at_([0-9]+)\z")]
    private static partial Regex PassAtK();

    [GeneratedRegex(@"\A[0-9]+(\.[0-9]+)*")]
    private static partial Regex Version();
}
