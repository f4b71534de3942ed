using System.CommandLine;
using Casp.Chat;
using Casp.Cli.Output;
using Casp.Inference;
using Casp.Recipes;
using Casp.Tools;
using Microsoft.Extensions.AI;

namespace Casp.Cli.Commands;

internal sealed class ChatCommand : CaspCommand
{
    private const int ShownLength = 500;

    private readonly Option<string> _prompt;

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
        KeyFlag(
            "--tools", "tools.sources", "SOURCE",
            "What the model may call: FILE.py[:NAME], python, sql, mcp:COMMAND or a URL. May be repeated.")
            .AllowMultipleArgumentsPerToken = false;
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

        if (prompt is not null && string.IsNullOrWhiteSpace(prompt))
        {
            throw new InputException("The prompt is empty. Give --prompt a text, or pipe one into the command.");
        }

        // One answer comes with no notes, so that a script gets nothing else.
        var logger = new NoticeLogger(notice =>
        {
            if (notice.IsWarning || prompt is null)
            {
                terminal.Log(notice);
            }
        });
        using Toolbox toolbox = Toolbox.Open(recipe.Settings, terminal.Log, cancel);
        using LanguageModel model = LanguageModel.LoadAsync(name, new() { Recipe = recipe }, logger, cancel).Await();
        var loop = new ToolLoop(model, toolbox, recipe.Settings.Tools.MaxRounds)
        {
            OnText = text => terminal.PrintPiece(WantsJson(arguments) ? "" : text),
            OnCalls = turn => ShowCalls(turn, !WantsJson(arguments), terminal),
            OnResult = result => terminal.Log($"← {Terminal.Inline(result.Text, ShownLength)}"),
        };
        ToolAnswer Answer(List<ChatMessage> messages) =>
            Finish(loop.AnswerAsync(messages, cancel).Await(), arguments, terminal);
        if (prompt is null)
        {
            Converse(Answer, model.IsChat, terminal, cancel);
        }
        else
        {
            Answer([new ChatMessage(ChatRole.User, prompt)]);
        }
    }

    private static void Converse(
        Func<List<ChatMessage>, ToolAnswer> answer, bool remembers, Terminal terminal, CancellationToken cancel)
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
                var question = new ChatMessage(ChatRole.User, text);
                history.AddRange([question, .. answer([.. history, question]).Turns]);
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

    /// <summary>Arguments are shown whole, because they say what is done with the user's rights.</summary>
    private static void ShowCalls(ChatResponse turn, bool textWasShown, Terminal terminal)
    {
        if (textWasShown && turn.Text is [.., not '\n'])
        {
            terminal.Print("");
        }

        foreach (FunctionCallContent call in ToolLoop.CallsIn(turn))
        {
            terminal.Log(Terminal.Inline($"→ {call.Name} {ChatMessages.ArgumentsOf(call)}"));
        }
    }

    private ToolAnswer Finish(ToolAnswer answer, ParseResult arguments, Terminal terminal)
    {
        Print(
            arguments,
            terminal,
            () => new
            {
                response = answer.Last.Text,
                finished = !answer.IsOutOfRounds && answer.Last.FinishReason == ChatFinishReason.Stop,
                prompt_tokens = answer.Usage.InputTokenCount,
                response_tokens = answer.Usage.OutputTokenCount,
                tool_calls = answer.Results.Select(result => new
                {
                    name = result.Call.Name,
                    arguments = ChatMessages.ArgumentsOf(result.Call),
                    result = result.Text,
                    failed = result.Failed,
                }),
            },
            () => "");
        if (answer.IsOutOfRounds)
        {
            terminal.Warn("the model's last calls were not run, because it had used up its rounds (tools.max_rounds).");
        }
        else if (answer.Last.FinishReason != ChatFinishReason.Stop)
        {
            long? tokens = answer.Last.Usage!.OutputTokenCount;
            terminal.Warn($"the answer was cut off after {tokens} tokens (rollout.max_tokens).");
        }

        return answer;
    }
}
