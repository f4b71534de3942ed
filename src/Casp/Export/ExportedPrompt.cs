using Casp.Models;
using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;
using Casp.Templates;
using Casp.Text;

namespace Casp.Export;

/// <summary>
/// Works out the <see cref="TrainedPrompt"/> of an export. What a prefill or a BOS does to the text depends on the
/// model's template, so each way of writing them is rendered and held against the prompt that Casp makes.
/// </summary>
internal static class ExportedPrompt
{
    private static readonly Message[] Question = [new("user", "CASP0MARK")];

    /// <summary>For <c>apply_chat_template</c>, which adds no BOS. Null if the template needs no change.</summary>
    public static TrainedPrompt? ForTransformers(ModelFolder model, Action<Notice> log) =>
        Find(model, withPrefill: true, log, (prompt, format) =>
        {
            Prompt wanted = format.Render(Question);
            string bos = format.Tokenizer.Decode(format.Encode(""), keepSpecial: true);

            // Some tokenizers put a space before a text, but not after a token.
            string? start = ((string[])["", bos, bos + " "])
                .FirstOrDefault(each => format.Tokenizer.Encode(each + wanted.Text).SequenceEqual(wanted.Ids));
            return WithEnd(prompt, model, wanted.Text) with { Start = start ?? bos };
        });

    /// <summary>
    /// For llama.cpp's server and Ollama, which add the BOS, and ask for thinking unless told not to. It has no
    /// prefill, because that server hides a caller's own from the template, and the model would get both.
    /// </summary>
    public static TrainedPrompt? ForServers(ModelFolder model, Action<Notice> log) =>
        Find(model, withPrefill: false, log, (prompt, format) =>
        {
            using var thinking = new PromptFormat(model, prompt.Prompt with { Thinking = true });
            return prompt with { NeverThinks = thinking.Render(Question).Text != format.Render(Question).Text };
        });

    /// <summary>Whether the model was trained with tools or an environment.</summary>
    public static bool HasTools(ModelFolder model) => Provenance.OfModel(model.Path)?.HasTools == true;

    private static TrainedPrompt? Find(
        ModelFolder model, bool withPrefill, Action<Notice> log, Func<TrainedPrompt, PromptFormat, TrainedPrompt> adapt)
    {
        if (model.TrainedWith is null)
        {
            if (File.Exists(Path.Combine(model.Path, Provenance.FileName)))
            {
                log(Notice.Warning(
                    $"{model.Path} lies outside the run that trained it, so the export lacks that run's prompt "
                    + "settings. To include them, export the run."));
            }

            return null;
        }

        Settings settings = model.WithItsPrompts(Recipe.Default, _ => { }).Settings;
        PromptSettings wording = settings.Prompt;
        if (!withPrefill && wording.Prefill.Length > 0)
        {
            log(Notice.Warning(
                $"llama-server will not add the run's prefill, {Excerpt.Quote(wording.Prefill)}. Send it as a last "
                + "turn of the assistant's."));
            wording = wording with { Prefill = "" };
        }

        using var format = new PromptFormat(model, wording);
        var prompt = new TrainedPrompt(wording, settings.Rollout.Stop)
        {
            IsPlain = !format.IsChat,
            Calls = HasTools(model) && format.Calls.IsBuiltIn ? format.Calls : null,
        };
        try
        {
            prompt = adapt(prompt, format);
        }
        catch (InputException e)
        {
            log(Notice.Warning($"the exported chat template may not give the run's prompt. {e.Message}"));
            prompt = prompt with { End = wording.Prefill };
        }

        bool changesNothing = prompt is { IsPlain: false, NeverThinks: false, Start: "", Stop: [], Calls: null }
            && wording == new PromptSettings();
        return changesNothing ? null : prompt;
    }

    private static TrainedPrompt WithEnd(TrainedPrompt prompt, ModelFolder model, string wanted)
    {
        string? own = prompt.IsPlain ? null : model.ReadTemplates().GetValueOrDefault(ModelFolder.DefaultTemplate);
        Dictionary<string, string> tokens = new TokenizerConfig(model).SpecialTokens;

        // A template may start a prefilled turn otherwise than an empty one, as Qwen3.5's does.
        foreach (bool opensTurn in (bool[])[false, true])
        {
            const string Mark = "CASP1MARK";
            TrainedPrompt marked = prompt with { End = Mark, EndOpensTurn = opensTurn };
            var writer = new PromptWriter(new(), Template.Parse(marked.Wrap(own), "the exported template"), tokens);
            string before = writer.Write(Question, []).Text[..^Mark.Length];
            if (wanted.StartsWith(before, StringComparison.Ordinal))
            {
                return prompt with { End = wanted[before.Length..], EndOpensTurn = opensTurn };
            }
        }

        throw new InputException("The model's template changes the earlier turns when there is a prefill.");
    }
}
