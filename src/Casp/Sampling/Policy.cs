using Casp.Agents;
using Casp.Backend;
using Casp.Models;
using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;
using Casp.Text;

namespace Casp.Sampling;

/// <summary>A problem, the ids of its prompt, and its <see cref="PromptText.Opening"/>.</summary>
internal sealed record Prompted(Problem Problem, int[] Ids, string Opening, bool IsPrefilled = false)
{
    /// <summary>See <see cref="Prompt.IsPartial"/>.</summary>
    public bool IsPartial { get; init; }
}

/// <summary>
/// A model with its tokenizer and engine. Creating it checks the folder and the settings; only <see cref="Load"/>
/// reads weights.
/// </summary>
internal sealed class Policy : IDisposable
{
    private Action<Notice> _logOnce = _ => { };

    public Policy(ModelFolder folder, Settings settings, LoraShape? lora)
    {
        Folder = folder;
        ModelConfig config = folder.ReadConfig();
        Model = new Decoder(config, Engine.Create(settings), lora);
        ModelLoader.Match(Model, folder);
        Format = new PromptFormat(folder, settings.Prompt);
        Stops = new StopMatcher(Format.Tokenizer, settings.Rollout.Stop);
        PromptLimit = Math.Min(settings.Prompt.MaxTokens ?? int.MaxValue, config.Context - 1);
    }

    public ModelFolder Folder { get; }

    public Decoder Model { get; }

    public PromptFormat Format { get; }

    public StopMatcher Stops { get; }

    /// <summary>The most tokens that a prompt may have.</summary>
    public int PromptLimit { get; }

    /// <summary>What answers the model in an episode. Null if its responses have one turn.</summary>
    public EpisodeRunner? Runner { get; init; }

    /// <summary>Every id that ends a turn.</summary>
    public int[] StopIds => Runner is null ? Format.StopIds : Format.TurnEnds;

    /// <summary>The record of work that starts from this model, with the template that it is prompted by.</summary>
    public Provenance Describe(string kind) => Folder.Describe(kind, Format.OwnTemplate);

    /// <summary>The one place that decides what samples from this policy. See <see cref="Sampler"/>.</summary>
    public IGenerator Generator(RolloutSettings settings, bool int8 = false, int candidates = 0, int groupSize = 0)
    {
        var sampler = new Sampler(Model, StopIds, settings, Format.Tokenizer)
        {
            Int8 = int8,
            Candidates = candidates,
            GroupSize = groupSize,
        };
        return Playing(sampler);
    }

    /// <summary>Has any tools and environment answer the turns that a generator draws.</summary>
    public IGenerator Playing(IGenerator turns) =>
        Runner is null ? turns : new EpisodeGenerator(turns, this, Runner, _logOnce);

    /// <summary>Reads the weights, for sequences of up to <paramref name="longest"/> tokens.</summary>
    public void Load(bool training, long seed, int longest, Action<Notice> log)
    {
        (Model.Longest, _logOnce) = (longest, Notices.OnceEach(log));
        foreach (string doubt in Stops.Doubts)
        {
            log(Notice.Warning(doubt));
        }

        FullDevice.InLoading.Guard(() => ModelLoader.Load(Model, Folder, training, seed));
        ModelConfig config = Model.Config;
        double millions = Model.Parameters.Sum(parameter => parameter.Length) / 1e6;
        string adapters = Model.Lora is null ? "" : $", LoRA rank {Model.Lora.Rank}";
        adapters += Model.HasInt8Base ? " on an int8 base" : "";
        log($"{Folder.Path}: {config.Family}, {millions:0.#}M weights{adapters}, "
            + $"{(Format.IsChat ? "chat template" : "plain prompts")}; on {Model.Engine}");
    }

    /// <summary>Renders the prompts. Those that are too long are left out, counted and reported; none is cut.</summary>
    public Prompted[] Prompt(
        IReadOnlyList<Problem> problems, Action<Notice> log, string fate = "They are left out.", bool runsTools = false)
    {
        IReadOnlyList<Problem> shown = Runner is null ? problems : [.. problems.Select(Runner.Offer)];
        runsTools |= Runner is not null;
        Format.Check(shown, log, runsTools);
        Prompted[] all = [.. problems.Zip(shown, (problem, posed) => Render(problem, posed, runsTools))];
        Prompted[] tooLong = [.. all.Where(prompt => prompt.Ids.Length > PromptLimit)];
        if (tooLong is [Prompted first, ..])
        {
            string limit = PromptLimit == Model.Config.Context - 1 ? "the model's context" : "prompt.max_tokens";
            string tokens = $"{(first.IsPartial ? "over " : "")}{first.Ids.Length}";
            string message = all.Length == 1
                ? $"{first.Problem.Label} is too long, with {tokens} tokens. The most is {PromptLimit} ({limit})."
                : $"{tooLong.Length} of {all.Length} prompts are too long, with more than {PromptLimit} tokens "
                    + $"({limit}); the first is {first.Problem.Label}, with {tokens}.";
            if (tooLong.Length == all.Length)
            {
                throw new InputException(message);
            }

            log(Notice.Warning($"{message} {fate}"));
        }

        return [.. all.Where(prompt => prompt.Ids.Length <= PromptLimit)];
    }

    /// <summary>How many tokens a response may have, which the model's context limits too.</summary>
    public int Room(Prompted prompt, int maxTokens) => Math.Min(maxTokens, Model.Config.Context - prompt.Ids.Length);

    /// <summary>The most tokens that any of the prompts and its response can have together.</summary>
    public int Longest(Prompted[] prompts, int maxTokens) => Runner is { HasEnvironment: true }
        ? (int)Math.Min((long)PromptLimit + maxTokens, Model.Config.Context)
        : prompts.Max(prompt => prompt.Ids.Length + Room(prompt, maxTokens));

    /// <summary>
    /// A response as its verifier sees it: the assistant's whole turn, up to any stop string, and without its stop
    /// token and other special tokens.
    /// </summary>
    public string Text(Prompted prompt, Episode episode) => episode.Transcript?.Reply
        ?? Text(prompt, episode.Finished && Format.StopIds.Contains(episode.Ids[^1]) ? episode.Ids[..^1] : episode.Ids);

    public string Text(Prompted prompt, int[] ids, StopMatcher? stops = null, bool marked = false) =>
        (stops ?? Stops).Text(prompt.Opening, prompt.IsPrefilled ? prompt.Ids[^1..] : [], ids, marked);

    /// <summary>
    /// A text as the model would write it: after what the prompt has opened, no further than a stop string, and with a
    /// stop token.
    /// </summary>
    public int[] Encode(Prompted prompt, string response)
    {
        string rest = ReplyWriter.AfterOpening(prompt.Opening, prompt.IsPrefilled, response) ?? response;
        return Checked(Format.Ended(Stops.UpToStop(Format.Tokenizer.Encode(rest))), prompt.Problem.Label);
    }

    /// <summary>Refuses ids that the model has no embedding for.</summary>
    public int[] Checked(int[] ids, string label) => ids.Length > 0 && ids.Max() >= Model.Config.Vocabulary
        ? throw new InputException(
            $"{label}: the tokenizer gives the id {ids.Max()}, but the model has only {Model.Config.Vocabulary} "
            + "tokens. They do not belong together.")
        : ids;

    public void Dispose()
    {
        Format.Dispose();
        Model.Dispose();
        Model.Engine.Dispose();
    }

    /// <summary>The prompt of a problem that is shown as <paramref name="posed"/>, however long it is.</summary>
    public Prompted Render(Problem problem, Problem posed, bool runsTools)
    {
        Prompt prompt = Format.RenderProblem(posed, PromptLimit, runsTools);

        // An environment may have yet to give it its text.
        bool isPending = Runner is { HasEnvironment: true } && prompt.Ids.Length == 0;
        prompt = isPending ? prompt with { Ids = Format.Ended([]) } : prompt;
        return prompt.Ids.Length > 0
            ? new Prompted(problem, Checked(prompt.Ids, problem.Label), prompt.Opening, prompt.IsPrefilled)
            {
                IsPartial = prompt.IsPartial,
            }
            : throw new InputException($"{problem.Label}: the prompt has no tokens.");
    }
}
