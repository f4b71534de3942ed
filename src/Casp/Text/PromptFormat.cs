using System.Text.Json;
using Casp.Models;
using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;
using Casp.Templates;

namespace Casp.Text;

/// <summary>A conversation as the model reads it: a <see cref="PromptText"/> with its ids.</summary>
internal sealed record Prompt(string Text, int[] Ids, string Opening, bool IsPrefilled)
{
    /// <summary>Whether the ids are only those of its start, because that alone is too long.</summary>
    public bool IsPartial { get; init; }
}

/// <summary>Turns conversations into ids and ids into text, one way for sampling, training and evaluation.</summary>
internal sealed class PromptFormat : IDisposable
{
    private readonly TokenizerConfig _config;
    private readonly PromptWriter _writer;
    private readonly Lazy<PromptWriter> _withTools;
    private readonly Lazy<PromptWriter> _withEarlierCalls;
    private readonly Lazy<LiteralText> _literal;
    private readonly int? _bos;
    private const int LongText = 1 << 16;

    /// <summary>More tokens than cutting a text in mid-word can add.</summary>
    private const int TokensAtACut = 256;

    private readonly string _folder;

    public PromptFormat(ModelFolder folder, PromptSettings settings)
    {
        _config = new TokenizerConfig(folder);
        OwnTemplate = settings.ReadTemplate();
        _writer = OwnTemplate is not null
            ? new(settings, Template.Parse(OwnTemplate, settings.Template!), _config.SpecialTokens)
            : settings.Style == PromptStyle.Plain ? new(settings, null, _config.SpecialTokens)
            : new(settings, _config.ReadTemplate(), _config.SpecialTokens) { ToolTemplate = new(_config.ReadForTools) };
        if (!IsChat && settings.Style == PromptStyle.Chat)
        {
            throw new InputException(
                $"prompt.style is chat, but {folder.Path} has no chat template. Use plain, or set prompt.template.");
        }

        _folder = folder.Path;
        Tokenizer = Tokenizer.Load(folder.File("tokenizer.json"), _config.Json);
        _withTools = new(() => _writer with { Calls = CallFormat.Of(_writer, offersTools: true) });
        _withEarlierCalls = new(() => _writer with { Calls = CallFormat.Of(_writer, offersTools: false) });
        _literal = new(() => new LiteralText(Tokenizer));
        _bos = AutomaticBos();
        int[] stated = [.. IdOf("eos_token"), .. folder.ReadStopIds()];
        int[] turn = _config.EndOfTurn(OwnTemplate) is string end && IdOfText(end) is int id ? [id] : [];
        StopIds = [.. IsChat ? turn.Union(stated) : stated.Union(turn)];
    }

    /// <summary>The text of <c>prompt.template</c>. It is read once, so what is used is hashed and saved.</summary>
    public string? OwnTemplate { get; }

    public Tokenizer Tokenizer { get; }

    /// <summary>Keeps what comes from a tool or an environment as text.</summary>
    public LiteralText Literal => _literal.Value;

    /// <summary>Every id that ends a response. The first is the usual one.</summary>
    public int[] StopIds { get; }

    public bool IsChat => _writer.Template is not null;

    /// <summary>The format in which the model is asked to make calls that will be run.</summary>
    public CallFormat Calls => _withTools.Value.Calls!;

    /// <summary>Every id that ends a turn with tools. After a call, Gemma 4 opens the result instead.</summary>
    public int[] TurnEnds => field ??= !Calls.IsBuiltIn && IdOfText(Calls.ResultTag) is int tag
        ? [.. StopIds.Union([tag])]
        : StopIds;

    /// <summary>Renders and tokenizes a conversation.</summary>
    /// <param name="conversation">Its turns.</param>
    /// <param name="tools">The schemas of those that it offers.</param>
    /// <param name="limit">Of a prompt with far more tokens than this, only the start is tokenized.</param>
    /// <param name="runsTools">
    /// Whether its tools are really run. Then no template drops them, and what comes from them stays text.
    /// </param>
    /// <param name="source">The task that it belongs to, which may have words of its own for a prompt.</param>
    public Prompt Render(
        IReadOnlyList<Message> conversation,
        IReadOnlyList<JsonElement>? tools = null,
        int limit = int.MaxValue,
        bool runsTools = false,
        ProblemSource? source = null)
    {
        tools ??= [];
        if (runsTools)
        {
            conversation = [.. conversation.Select(_literal.Value.Guard)];
            tools = [.. tools.Select(_literal.Value.Guard)];
        }

        int[] Ids(string text) => runsTools ? _literal.Value.Encode(text, Encode) : Encode(text);

        PromptText prompt = Writer(runsTools, tools.Count > 0).For(source).Write(conversation, tools);
        for (long length = Math.Max(LongText, 8L * limit); length < prompt.Text.Length; length *= 4)
        {
            int end = (int)length - (char.IsLowSurrogate(prompt.Text[(int)length]) ? 1 : 0);
            if (Ids(prompt.Text[..end]) is var start && start.Length - TokensAtACut > limit)
            {
                return new Prompt(prompt.Text, start, prompt.Opening, prompt.IsPrefilled) { IsPartial = true };
            }
        }

        return new Prompt(prompt.Text, Ids(prompt.Text), prompt.Opening, prompt.IsPrefilled);
    }

    /// <summary>The same, with the problem named in any error.</summary>
    public Prompt RenderProblem(Problem problem, int limit = int.MaxValue, bool runsTools = false)
    {
        try
        {
            return Render(problem.Messages, problem.Tools, limit, runsTools, problem.Source);
        }
        catch (InputException e)
        {
            throw new InputException($"{problem.Label}: {e.Message}", e);
        }
    }

    /// <summary>A turn as the model should write it, with the ids of its prompt and its own.</summary>
    public (ReplyText Text, int[] Prompt, int[] Ids) RenderReply(
        IReadOnlyList<Message> before, Message turn, IReadOnlyList<JsonElement> tools, bool runsTools)
    {
        if (runsTools)
        {
            (before, turn) = ([.. before.Select(Literal.Guard)], Literal.Guard(turn));
            tools = [.. tools.Select(Literal.Guard)];
        }

        int[] Ids(string text, Func<string, int[]> encode) => runsTools ? Literal.Encode(text, encode) : encode(text);

        ReplyText reply = new ReplyWriter(Writer(runsTools, tools.Count > 0)).Write(before, turn, tools);
        int[] ids = Ids(reply.Text, text => Tokenizer.Encode(text));
        bool opensResult = runsTools && turn.ToolCalls is not null && ids is [.., int last] && TurnEnds.Contains(last);
        return (reply, Ids(reply.Prompt.Text, Encode), opensResult ? ids : Ended(ids, reply.Ending));
    }

    /// <summary>The ids that follow those which the model drew for a turn, up to where it writes its next.</summary>
    /// <param name="last">The turn's last id.</param>
    /// <param name="turn">The turn.</param>
    /// <param name="answers">The results of its calls, or else the user's next message. They stay text.</param>
    /// <param name="tools">The schemas in the prompt.</param>
    public (int[] Ids, string Opening) RenderFollowUp(
        int last, Message turn, IReadOnlyList<Message> answers, IReadOnlyList<JsonElement> tools)
    {
        string Spell(int id) => Tokenizer.Decode([id], keepSpecial: true);

        string[] endings = [.. TurnEnds.Where(id => IdOfText(Spell(id)) == id).Select(Spell)];
        FollowUp next = new FollowUpWriter(Writer(runsTools: true, tools.Count > 0), endings).Write(
            Literal.Guard(turn),
            [.. answers.Select(answer => answer with { Content = Literal.Guard(answer.Content) })],
            [.. tools.Select(Literal.Guard)]);
        int[] ids = Literal.Encode(next.Ending + next.Text, text => Tokenizer.Encode(text));

        // The model has written the ending itself, unless a stop string ended its turn.
        bool isWritten = next.Ending.Length > 0
            && (ids[0] == last || (next.Ending != Calls.ResultTag && StopIds.Contains(last)));
        return (isWritten ? ids[1..] : ids, next.Opening);
    }

    /// <summary>Warns where the prompts do not suit the model or the settings, or lose a part on their way.</summary>
    public void Check(IReadOnlyList<Problem> problems, Action<Notice> log, bool runsTools = false)
    {
        foreach (IGrouping<ProblemSource?, Problem> own in problems.GroupBy(problem => problem.Source))
        {
            ProblemSets.WarnOfUnusedSystem(own, _writer.Settings.For(own.Key).System, log);
        }

        bool offersTools = problems.Any(problem => problem.Tools.Count > 0);
        PromptWriter writer = Writer(runsTools, offersTools);
        if (offersTools && writer.Calls is { IsBuiltIn: true })
        {
            log("The model has no format for tool calls that Casp can use, so it is shown the built-in one.");
        }

        foreach (string omission in PromptOmissions.In(problems, writer))
        {
            log(Notice.Warning(omission));
        }

        if (problems.FirstOrDefault(problem => ChatMarkup.IsIn(problem.Messages)) is { } first
            && ChatMarkup.FirstToken(first.Messages[0].Content) is var token && Tokenizer.Encode(token).Length > 1)
        {
            log(Notice.Warning(
                $"{first.Label} is in another model's chat format: this one has no token {token}. Give such prompts "
                + "as a list of turns instead."));
        }
    }

    /// <summary>The ids of a rendered prompt, with one BOS if either the text or the tokenizer supplies it.</summary>
    public int[] Encode(string text)
    {
        int[] ids = Tokenizer.Encode(text);
        return _bos is int bos && ids.FirstOrDefault(-1) != bos ? [bos, .. ids] : ids;
    }

    /// <summary>
    /// A response's ids with a stop token at the end: the one in the template's <paramref name="ending"/> of a turn, or
    /// else the usual one. A base model's template may end turns with a token that would not stop the sampler.
    /// </summary>
    public int[] Ended(int[] ids, string ending = "")
    {
        if (StopIds.Length == 0)
        {
            throw new InputException($"{_folder} names no eos token, so a solution could not be ended.");
        }

        return ids is [.., int last] && StopIds.Contains(last)
            ? ids
            : [.. ids, Tokenizer.Encode(ending).FirstOrDefault(StopIds.Contains, StopIds[0])];
    }

    public void Dispose() => Tokenizer.Dispose();

    private PromptWriter Writer(bool runsTools, bool offersTools) =>
        runsTools ? (offersTools ? _withTools : _withEarlierCalls).Value : _writer;

    private int? IdOfText(string text) =>
        Tokenizer.Encode(text) is [int id] && Tokenizer.Decode([id], keepSpecial: true) == text ? id : null;

    private int[] IdOf(string name) =>
        _config.SpecialTokens.TryGetValue(name, out string? text) && Tokenizer.Encode(text) is [int id] ? [id] : [];

    /// <summary>The id that transformers would put before a plain text, if any.</summary>
    private int? AutomaticBos()
    {
        // Llama's tokenizer classes, which DeepSeek's distilled models use too, obey add_bos_token over the file.
        bool? wanted = _config.Json?.Flag("add_bos_token");
        bool llama = _config.Json?.Text("tokenizer_class") is "LlamaTokenizer" or "LlamaTokenizerFast";
        if (wanted == false && llama)
        {
            return null;
        }

        int[] bare = Tokenizer.Encode("1");
        int[] framed = Tokenizer.Encode("1", framed: true);
        return framed.Length > bare.Length && framed[0] != bare.FirstOrDefault(-1) ? framed[0]
            : wanted == true && IdOf("bos_token") is [int bos] ? bos
            : null;
    }
}
