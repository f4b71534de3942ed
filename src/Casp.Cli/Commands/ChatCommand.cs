using System.CommandLine;
using Casp.Agents;
using Casp.Chat;
using Casp.Cli.Output;
using Casp.Distributed;
using Casp.Environments;
using Casp.Evaluation;
using Casp.Inference;
using Casp.Problems;
using Casp.Problems.Calls;
using Casp.Recipes;
using Microsoft.Extensions.AI;

namespace Casp.Cli.Commands;

internal sealed class ChatCommand : CaspCommand
{
    private const int ShownLength = 500;

    private readonly Option<string> _prompt;

    /// <summary>Whether the model's text has left a line open.</summary>
    private bool _isInLine;

    public ChatCommand()
        : base(
            "chat",
            "Talk to a model, or have it answer one prompt.",
            "casp chat --model runs/casp --prompt \"What is 17 * 3?\"")
    {
        TakesRecipe();
        TakesModel();
        _prompt = Flag<string>("--prompt", "TEXT", "Answer this once. Standard input from a pipe does the same.");
        KeyFlag("--system", "prompt.system", "TEXT", "The system message. Default: that of the model's run.");
        KeyFlag("--temperature", "rollout.temperature", "T", "Default: 0, which takes the likeliest token.");
        KeyFlag("--seed", "seed", "S", "Default: another each time.");
        TakesTools();
        TakesAssignments();
    }

    protected override Readers? Reader => Readers.Chat;

    public override void Run(ParseResult arguments, Terminal terminal, CancellationToken cancel)
    {
        Recipe recipe = ReadRecipe(arguments);
        string name = recipe.Settings.Model ?? throw new InputException("Give --model a model, or a run's folder.");
        string? prompt = arguments.GetValue(_prompt);
        if (prompt is null && !terminal.HasKeyboard)
        {
            // The line break that ends a file or an echo is no part of the prompt.
            prompt = terminal.ReadAll(cancel).ReplaceLineEndings("\n").TrimEnd('\n');
        }

        // One answer comes with no notes, so that a script gets nothing else.
        void Log(Notice notice)
        {
            if (notice.IsWarning || prompt is null)
            {
                terminal.Log(notice);
            }
        }

        recipe = WithToolsOfRun(recipe, Log, cancel);
        bool hasEnvironment = recipe.Settings.Tools.Environment is not null;
        recipe = hasEnvironment ? recipe.With("tools.max_environments", 1) : recipe;
        using var agent = new AgentSetup(recipe.Settings, terminal.Log, cancel);
        if (prompt is not null && string.IsNullOrWhiteSpace(prompt) && !hasEnvironment)
        {
            throw new InputException("The prompt is empty. Give --prompt a text, or pipe one into the command.");
        }

        using LanguageModel model =
            LanguageModel.LoadAsync(name, new() { Recipe = recipe }, new NoticeLogger(Log), cancel).Await();
        var loop = new ChatLoop(model, agent.Runner)
        {
            OnText = text => ShowText(WantsJson(arguments) ? "" : text, terminal),
            OnCalls = turn => ShowCalls(turn, terminal),
            OnAnswer = text => ShowAside($"← {Terminal.Inline(text, ShownLength)}", terminal),
        };

        // A problem's id decides its environment's seed.
        long tasks = recipe.Has("seed") ? recipe.Settings.Seed : Random.Shared.NextInt64();
        ChatAnswer Answer(List<ChatMessage> history, string text)
        {
            var question = new Problem($"{tasks++}", text, "") { Location = "The message" };
            return Finish(loop.AnswerAsync(history, question, cancel).Await(), arguments, terminal);
        }

        if (prompt is null)
        {
            Converse(Answer, model.IsChat, terminal, cancel);
        }
        else
        {
            Answer([], prompt);
        }
    }

    private static Recipe WithToolsOfRun(Recipe recipe, Action<Notice> log, CancellationToken cancel) =>
        Ranks.Alone.OpenIfOnDisk(recipe.Settings, _ => { }, cancel)?.Run is string run
            ? RunSettings.WithTools(recipe, run, hasOwn: false, log)
            : recipe;

    private static void Converse(
        Func<List<ChatMessage>, string, ChatAnswer> answer, bool remembers, Terminal terminal, CancellationToken cancel)
    {
        terminal.Log("Type a message. End a line with \\ to go on in the next. /clear starts over, and /exit ends.");
        if (!remembers)
        {
            terminal.Log("This model has no chat template, so each message is answered by itself.");
        }

        List<ChatMessage> history = [];
        while (ReadMessage(terminal, cancel) is string text && text.Trim() is not ("/exit" or "/quit"))
        {
            if (text.Trim() == "/clear" || !remembers)
            {
                history.Clear();
            }

            if (text.Trim() is "" or "/clear")
            {
                continue;
            }

            try
            {
                history.AddRange(answer(history, text).Turns);
            }
            catch (InputException e)
            {
                terminal.Warn($"{e.Message} Type a shorter message, or /clear.");
            }
        }
    }

    /// <summary>Null at the end of the input.</summary>
    private static string? ReadMessage(Terminal terminal, CancellationToken cancel)
    {
        string? text = terminal.ReadLine("> ", cancel);
        while (text is [.., '\\'] && terminal.ReadLine("  ", cancel) is string more)
        {
            text = $"{text[..^1]}\n{more}";
        }

        return text;
    }

    private void ShowText(string text, Terminal terminal)
    {
        terminal.PrintPiece(text);
        _isInLine = text.Length == 0 ? _isInLine : text[^1] != '\n';
    }

    /// <summary>Shows what is not the model's own text, on a line of its own.</summary>
    private void ShowAside(string line, Terminal terminal)
    {
        if (_isInLine)
        {
            terminal.Print("");
            _isInLine = false;
        }

        terminal.Log(line);
    }

    /// <summary>Arguments are shown whole, because they say what is done with the user's rights.</summary>
    private void ShowCalls(TurnRead turn, Terminal terminal)
    {
        foreach (ToolCall call in turn.Calls)
        {
            ShowAside(Terminal.Inline($"→ {call.Name} {call.Arguments}"), terminal);
        }
    }

    private ChatAnswer Finish(ChatAnswer answer, ParseResult arguments, Terminal terminal)
    {
        Transcript episode = answer.Transcript;
        Print(
            arguments,
            terminal,
            () => new
            {
                response = episode.Reply,
                finished = episode.Ending is Ending.Replied or Ending.Done,
                prompt_tokens = answer.Usage.InputTokenCount,
                response_tokens = answer.Usage.OutputTokenCount,
                tool_calls = answer.Results.Select(result => new
                {
                    name = result.Call.Name,
                    arguments = ChatMessages.ArgumentsOf(result.Call),
                    result = result.Text,
                    failed = result.Failed,
                }),
                reward = episode.Reward,
            },
            () => "");
        _isInLine = false;
        if (episode.Reward is double reward)
        {
            terminal.Log($"The environment's reward is {RecipeKey.Format(reward)}.");
        }

        if (episode.Ending == Ending.Rounds)
        {
            terminal.Warn("the model's last turn got no answer, because it had used up its rounds (tools.max_rounds).");
        }
        else if (episode.Ending == Ending.Tokens)
        {
            terminal.Warn($"the answer was cut off after {answer.Usage.OutputTokenCount} tokens (rollout.max_tokens).");
        }

        return answer;
    }
}
