using System.Text.Json;
using Casp.Problems.Rows;

namespace Casp.Problems.Layouts;

/// <summary>Turns each row of one file into a draft of a problem, as its <see cref="Layout"/> directs.</summary>
internal sealed class RowInterpreter(string path, DataOptions options, FileFacts facts)
{
    private readonly bool _bbhPath = BbhLayout.IsNamedIn(path);
    private readonly string[] _prompts = options.Candidates(options.PromptColumn, ColumnNames.Prompt);
    private readonly AnswerColumns _answers = new(options);
    private readonly PromptColumns _columns = new(path, options, facts);
    private readonly string[] _ids = options.IdColumn is { } id ? [id] : ColumnNames.Id;

    private static string PromptSetting => Spelling.Of("--prompt-column", "reader.prompt_column");

    private bool InTable => facts.IsTable;

    private bool IsPadded => facts.Encoding is null && !InTable;

    public string? Id(Row row) => row.FirstFilled(_ids) is { } column ? row.Text(column)!.Trim() : null;

    /// <summary>A row's options, if its columns hold any and its layout can have them.</summary>
    public Choices? Options(Row row) => LayoutOf(row).MayHaveOptions
        ? OptionColumns.Read(row, options, Id(row) ?? row.Text(row.FirstPresent(_prompts) ?? "") ?? "")
        : null;

    public Draft Interpret(Row row)
    {
        Layout layout = LayoutOf(row);
        Asked prompt = Prompt(row, layout);
        FoundText? solution = _answers.Solution(row, layout);
        WorkedReply? worked =
            layout.MayHaveCompletion ? _columns.Completion(row, _answers.SolutionColumn(row, layout)) : null;
        if (TakeReply(prompt, row, layout, solution) is { } reply && options.SolutionColumn is null)
        {
            solution = new(reply.Content, "the last assistant turn");
            worked = new([reply], EndsConversation: true);
        }

        prompt = WithSystem(prompt, row);
        JsonElement[] tools = ToolColumns.Schemas(row, IsPadded);
        if (!prompt.Messages.Any(IsQuestion))
        {
            throw new InputException($"{row.Location}: the conversation has no question. Add a user turn.");
        }

        Draft draft = Options(row) is { } choices
            ? WithOptions(row, layout, prompt, solution, choices)
            : WithAnswer(row, layout, prompt, solution);
        return draft with { Tools = tools, Reply = worked };
    }

    private static bool IsQuestion(Message turn) =>
        turn.Role is not ("system" or "assistant") && !string.IsNullOrWhiteSpace(turn.Content);

    private static Asked WithSystem(Asked prompt, Row row)
    {
        if (prompt.Source is null || prompt.Messages[0].Role == "system"
            || row.FirstFilled("system_prompt", "system") is not { } column)
        {
            return prompt;
        }

        prompt.Messages.Insert(0, new("system", row.Text(column)!));
        return prompt with { Source = $"{column} and {prompt.Source}" };
    }

    private Layout LayoutOf(Row row) => Layout.Of(row, _bbhPath || facts.HasCanary);

    private Draft WithOptions(Row row, Layout layout, Asked prompt, FoundText? solution, Choices choices)
    {
        (List<Message> messages, string? source, bool isText) = prompt;
        int last = messages.FindLastIndex(turn => turn.Role == "user");
        Choices? listed = last < 0 ? choices : choices.AsListedIn(messages[last].Content);
        if (listed is null)
        {
            messages[last] = messages[last] with { Content = choices.Show(messages[last].Content, isText) };
            source += $" and {choices.Source}";
        }

        if (options.SolutionColumn is null)
        {
            solution ??= FoundText.In(row, row.FirstFilled("rationale"));
        }

        layout = layout.IsOpen ? Layout.Choice : layout;
        var reading = new Reading(layout, source, choices.GoldColumn, solution?.Source, row.FirstFilled(_ids));
        return new Draft(row, messages, choices.Gold, solution?.Text, reading) { Choices = listed ?? choices };
    }

    private Draft WithAnswer(Row row, Layout layout, Asked prompt, FoundText? solution)
    {
        (FoundText? answer, solution) = _answers.Answer(row, layout, solution);
        string gold = answer?.Text ?? "";
        List<Message> messages = prompt.Messages;
        layout = layout.With(gold, messages);
        if (prompt.IsText)
        {
            messages[^1] = layout.WithFormOf(gold, messages[^1]);
        }

        var reading = new Reading(layout, prompt.Source, answer?.Source, solution?.Source, row.FirstFilled(_ids));
        return new Draft(row, messages, layout.CleanGold(row, gold, InTable), solution?.Text, reading)
        {
            StoredAnswer = answer?.List,
        };
    }

    /// <summary>Removes a last assistant turn that the model is not to continue, and returns it.</summary>
    private Message? TakeReply(Asked prompt, Row row, Layout layout, FoundText? solution)
    {
        if (prompt.Messages is not [_, .., { Role: "assistant" } reply])
        {
            return null;
        }

        if (ColumnNames.Comparer.Equals(prompt.Source, "prompt") && IsPrefill(reply, row, layout, solution))
        {
            return null;
        }

        prompt.Messages.RemoveAt(prompt.Messages.Count - 1);
        if (reply.ToolCalls is not null && !options.AnswersOptional)
        {
            facts.Note($"{path}: the tool calls of a last assistant turn are taught, but not continued.");
        }

        return reply;
    }

    /// <summary>A prompt's last turn is continued, unless the row has no other text to teach or other gold.</summary>
    private bool IsPrefill(Message reply, Row row, Layout layout, FoundText? solution)
    {
        if (reply is not { Content.Length: > 0, ToolCalls: null })
        {
            return false;
        }

        bool isGold = !_answers.HasAnswer(row) && layout.GivesGold(reply.Content, options.PromptsAlone)
            && Options(row) is null;
        if (solution is not null || !(options.AnswersOptional || isGold))
        {
            return true;
        }

        facts.Note(
            $"{path}: a prompt's last assistant turn is the worked solution, because its row has no other. The model "
            + "does not continue it.");
        return false;
    }

    private Asked Prompt(Row row, Layout layout)
    {
        // Beside a question, a column such as `problem` may hold only its number.
        string? column = _prompts.FirstOrDefault(name => row.Text(name) is { } text && !long.TryParse(text, out _))
            ?? row.FirstPresent(_prompts);
        column = _columns.Choose(row, column);
        if (options.PromptColumn is null)
        {
            column = layout.Origin.QuestionColumn(row, column);
        }

        if (column is null || row.FirstFilled(column) is null)
        {
            if (options.PromptColumn is null && layout.WrittenQuestion(row) is { } written)
            {
                return new([new("user", written)], Source: null, IsText: true);
            }

            throw NoPrompt(row, column ?? _prompts.FirstOrDefault(row.Has));
        }

        List<Message>? turns = _columns.Turns(row, column);
        List<Message> messages = turns ?? [new("user", Question(row, layout, ref column))];
        return new(messages, _columns.Complete(row, messages, column, turns is null), IsText: turns is null);
    }

    private string Question(Row row, Layout layout, ref string column)
    {
        if (row.Find(column) is { ValueKind: JsonValueKind.Array or JsonValueKind.Object })
        {
            throw new InputException(
                $"{row.Location}: {Excerpt.Quote(column)} is neither text nor a list of turns with a role and content. "
                + $"Name the question's column with {PromptSetting}, using dots for a nested one.");
        }

        string question = InTable ? row.Text(column)!.Trim(' ') : row.Text(column)!;

        if (ChatMarkup.IsIn([new("user", question)]))
        {
            return question;
        }

        if (options.PromptColumn is null)
        {
            (question, column) = QuestionParts.Join(row, question, column);
        }

        return layout.Complete(row, question);
    }

    private InputException NoPrompt(Row row, string? column)
    {
        if (column is not null)
        {
            return new(
                $"{row.Location}: the question in {Excerpt.Quote(column)} is empty. Fill it in or remove the row.");
        }

        string wanted = options.PromptColumn is { } named ? Excerpt.Quote(named) : "for the question";
        string otherCure = InTable ? ", or add a header row" : "";
        return new(
            $"{row.Location}: has no column {wanted}, only: {row.ListColumns()}. "
            + $"Name it with {PromptSetting}{otherCure}.");
    }

    /// <summary>A row's prompt.</summary>
    /// <param name="Messages">Its turns, which are changed in place.</param>
    /// <param name="Source">The columns that it came from; null if the layout wrote it.</param>
    /// <param name="IsText">Whether the question was stored as text, and not as turns.</param>
    private sealed record Asked(List<Message> Messages, string? Source, bool IsText);
}
