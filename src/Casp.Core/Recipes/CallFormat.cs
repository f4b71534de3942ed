using System.Text.Json;
using Casp.Problems;
using Casp.Problems.Calls;
using Casp.Problems.Rows;

namespace Casp.Recipes;

/// <summary>
/// How tools, calls and results get through a model's template. It is found by rendering small conversations, so it
/// holds for a template of the user's too.
/// </summary>
internal sealed record CallFormat
{
    /// <summary>Gemma 4 does not end its turn after a call. It opens the result, and waits for it.</summary>
    private const string GemmaResultTag = "<|tool_response>";

    // Texts that a template would not write by itself.
    private const string Tool = "casp0tool", Words = "CASP0WORDS", Argument = "CASP0VALUE", Result = "CASP0RESULT";

    private static readonly Message Question = new("user", "?");

    private static readonly JsonElement[] Offered =
    [
        JsonElement.Parse($$"""
            {"type": "function", "function": {"name": "{{Tool}}", "description": "Tries.", "parameters":
              {"type": "object", "properties": {"x": {"type": "string", "description": "Any."} }, "required": ["x"]} } }
            """),
    ];

    /// <summary>Whether the template's own format is of no use, so that <see cref="BuiltInCalls"/> stands in.</summary>
    public bool IsBuiltIn { get; private init; }

    /// <summary>Where a model that has made its calls would go on to invent their results.</summary>
    public string ResultTag => IsBuiltIn ? BuiltInCalls.ResultTag : GemmaResultTag;

    /// <summary>Whether the template shows a system turn, into which the built-in format puts the tools.</summary>
    public bool HasSystem { get; private init; }

    /// <summary>Llama 3's template refuses a turn with several calls.</summary>
    private bool TakesOneCall { get; init; }

    /// <summary>Gemma 4's template writes a turn's words after its results, and then ends the turn.</summary>
    private bool PutsWordsLast { get; init; }

    /// <summary>The template's own format if it shows tools and results and its calls can be read back.</summary>
    /// <param name="prompts">Has the template.</param>
    /// <param name="offersTools">False for a conversation that only has earlier calls.</param>
    public static CallFormat Of(PromptWriter prompts, bool offersTools)
    {
        if (prompts.Template is null)
        {
            return new CallFormat { IsBuiltIn = true, HasSystem = true };
        }

        PromptWriter bare = prompts with
        {
            Settings = prompts.Settings.WithoutWording(),
            Calls = null,
        };
        JsonElement[] tools = offersTools ? Offered : [];
        string one = Render(bare, [Question, Calling(1), Answer(0)], tools);
        if (!Shows(Render(bare, [Question], Offered), Tool) || !Shows(one, Argument, Result) || !ReadsBack(bare))
        {
            string system = Render(bare, [new Message("system", Words), Question], []);
            return new CallFormat { IsBuiltIn = true, HasSystem = Shows(system, Words) };
        }

        string two = Render(bare, [Question, Calling(2), Answer(0), Answer(1)], tools);
        string spoken = Render(bare, [Question, Calling(1) with { Content = Words }, Answer(0)], tools);
        return new CallFormat
        {
            TakesOneCall = !Shows(two, $"{Argument}0", $"{Argument}1", $"{Result}0", $"{Result}1"),
            PutsWordsLast =
                spoken.IndexOf(Words, StringComparison.Ordinal) > spoken.IndexOf(Result, StringComparison.Ordinal),
        };
    }

    /// <summary>The turns to give the template. It gets the tools too, unless the format is the built-in one.</summary>
    public IReadOnlyList<Message> Rewrite(IReadOnlyList<Message> messages, IReadOnlyList<JsonElement> tools)
    {
        if (IsBuiltIn)
        {
            return BuiltInCalls.Rewrite(messages, tools, HasSystem);
        }

        IEnumerable<Message> turns = TakesOneCall ? OneCallEach(messages) : messages;
        return [.. PutsWordsLast ? turns.SelectMany(WordsFirst) : turns];
    }

    /// <summary>Gives each call a turn of its own, which the result with its id follows, or else the next.</summary>
    private static List<Message> OneCallEach(IReadOnlyList<Message> messages)
    {
        List<Message> turns = [];
        for (int place = 0; place < messages.Count; place++)
        {
            Message turn = messages[place];
            if (turn.ToolCalls is not { ValueKind: JsonValueKind.Array } calls || calls.GetArrayLength() < 2)
            {
                turns.Add(turn);
                continue;
            }

            List<Message> results = [.. messages.Skip(place + 1).TakeWhile(next => next.Role == "tool")];
            place += results.Count;
            foreach (JsonElement call in calls.EnumerateArray())
            {
                turns.Add(turn with { ToolCalls = JsonSerializer.SerializeToElement(new[] { call }) });
                turn = turn with { Content = "", Reasoning = null };
                string? id = JsonText.Member(call, "id")?.ToString();
                int own = results.FindIndex(result => result.ToolCallId is null || result.ToolCallId == id);
                if (own >= 0)
                {
                    turns.Add(results[own]);
                    results.RemoveAt(own);
                }
            }

            turns.AddRange(results);
        }

        return turns;
    }

    private static Message[] WordsFirst(Message turn) => turn is { ToolCalls: not null, Content.Length: > 0 }
        ? [turn with { ToolCalls = null }, turn with { Content = "", Reasoning = null }]
        : [turn];

    private static bool ReadsBack(PromptWriter prompts)
    {
        try
        {
            ReplyText reply = new ReplyWriter(prompts).Write([Question], Calling(1), Offered);
            return new TurnReader(Offered).Read(reply.Prompt.Opening + reply.Text).Calls is [{ Name: Tool } call]
                && call.Arguments.TryGetProperty("x", out JsonElement value) && value.ToString() == $"{Argument}0";
        }
        catch (InputException)
        {
            return false;
        }
    }

    /// <summary>Empty if the template refuses the conversation.</summary>
    private static string Render(PromptWriter prompts, Message[] turns, JsonElement[] tools)
    {
        try
        {
            return prompts.Render(turns, tools, open: true);
        }
        catch (InputException)
        {
            return "";
        }
    }

    private static bool Shows(string text, params string[] parts) =>
        parts.All(part => text.Contains(part, StringComparison.Ordinal));

    private static Message Calling(int count) => new("assistant", "")
    {
        ToolCalls = ToolCall.Listed(Enumerable.Range(0, count).Select(place =>
            (new ToolCall(Tool, JsonSerializer.SerializeToElement(new { x = $"{Argument}{place}" })), Id(place)))),
    };

    private static Message Answer(int place) => new("tool", $"{Result}{place}") { ToolCallId = Id(place), Name = Tool };

    /// <summary>Mistral's templates take only nine letters and digits.</summary>
    private static string Id(int place) => $"call0000{place}";
}
