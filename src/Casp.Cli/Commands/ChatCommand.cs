using System.CommandLine;
using Casp.Cli.Output;
using Casp.Inference;
using Casp.Recipes;
using Microsoft.Extensions.AI;

namespace Casp.Cli.Commands;

internal sealed class ChatCommand : CaspCommand
{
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
        using LanguageModel model = LanguageModel.LoadAsync(name, new() { Recipe = recipe }, logger, cancel).Await();
        ChatResponse Answer(List<ChatMessage> messages) => Stream(model, messages, arguments, terminal, cancel);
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
        Func<List<ChatMessage>, ChatResponse> answer, bool remembers, Terminal terminal, CancellationToken cancel)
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
                history.AddRange([question, new ChatMessage(ChatRole.Assistant, answer([.. history, question]).Text)]);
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

    private ChatResponse Stream(
        LanguageModel model,
        List<ChatMessage> messages,
        ParseResult arguments,
        Terminal terminal,
        CancellationToken cancel)
    {
        List<ChatResponseUpdate> updates = [];
        foreach (ChatResponseUpdate update in
            model.GetStreamingResponseAsync(messages, null, cancel).ToBlockingEnumerable(cancel))
        {
            updates.Add(update);
            terminal.PrintPiece(WantsJson(arguments) ? "" : update.Text);
        }

        ChatResponse response = updates.ToChatResponse();
        bool finished = response.FinishReason == ChatFinishReason.Stop;
        Print(
            arguments,
            terminal,
            () => new
            {
                response = response.Text,
                finished,
                prompt_tokens = response.Usage!.InputTokenCount,
                response_tokens = response.Usage.OutputTokenCount,
            },
            () => "");
        if (!finished)
        {
            long? tokens = response.Usage!.OutputTokenCount;
            terminal.Warn($"the answer was cut off after {tokens} tokens (rollout.max_tokens).");
        }

        return response;
    }
}
