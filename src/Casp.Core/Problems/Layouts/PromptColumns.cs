using Casp.Problems.Rows;

namespace Casp.Problems.Layouts;

/// <summary>Decides among a file's columns that could each be the prompt, and adds the turns around it.</summary>
internal sealed class PromptColumns(string path, DataOptions options, FileFacts facts)
{
    private const string History = "history";

    /// <summary>A column that is the same in this many rows, or in all, is taken for an instruction.</summary>
    private const int RowsCompared = 1000;

    private static readonly string[] Conversations = ["messages", "conversations", "conversation"];

    /// <summary>Names such as <c>text</c> and <c>task</c> are left out: they often mean something else.</summary>
    private static readonly string[] Questions =
        ["prompt", .. Conversations, "problem", "question", "query", "instruction", "input"];

    private bool IsPadded => facts.Encoding is null && !facts.IsTable;

    /// <summary>
    /// The same rows. Before it gives the first, it reads on until the prompt changes. If that never happens, but
    /// another column's question does change, it enters both columns in the file's facts.
    /// </summary>
    public static IEnumerable<Row> Watch(IEnumerable<Row> rows, DataOptions options, FileFacts facts)
    {
        using IEnumerator<Row> next = rows.GetEnumerator();
        List<Row> ahead = [];
        string[] named = [.. options.NamedColumns().Select(each => each.Column)];
        string[] columns = [];
        bool same = options.PromptColumn is null;
        while (same && ahead.Count < RowsCompared && next.MoveNext())
        {
            ahead.Add(next.Current);
            columns = [.. Questions.Except(named, ColumnNames.Comparer).Where(ahead[0].Has)];
            same = columns is [string first, _, ..] && next.Current.Text(first) == ahead[0].Text(first);
        }

        if (same && columns is [string shared, .. var others] && IsInstruction(ahead[0], shared)
            && Array.Find(others, column => Varies(ahead, column)) is { } varying
            && !QuestionParts.AreJoined(shared, varying))
        {
            facts.SharedInstruction = (shared, varying);
        }

        foreach (Row row in ahead)
        {
            yield return row;
        }

        while (next.MoveNext())
        {
            yield return next.Current;
        }
    }

    /// <summary>The column that holds a row's question, given the one that comes first by its name.</summary>
    public string? Choose(Row row, string? first)
    {
        if (facts.SharedInstruction is var (instruction, question) && first == instruction
            && row.FirstFilled(question) is not null)
        {
            return question;
        }

        if (options.PromptColumn is not null || first != "prompt" || Conversation.IsIn(row, first)
            || Array.Find(Conversations, column => Conversation.IsIn(row, column)) is not { } whole
            || options.NamedColumns().Any(named => ColumnNames.Comparer.Equals(named.Column, whole)))
        {
            return first;
        }

        // Beside a conversation, `prompt` may be only its instruction or, as in UltraChat, its first question.
        string prompt = row.Text(first)!.Trim();
        List<Message> turns = Conversation.Read(row, whole, IsPadded)!;
        bool isInstruction = turns.Exists(turn => turn.Role == "user")
            && turns.Exists(turn => turn.Role == "system" && turn.Content.Trim() == prompt);
        bool holdsReply = options.AnswersOptional && turns.Exists(turn => turn.Role == "assistant") && !IsAnswered(row);
        return isInstruction || holdsReply ? whole : first;
    }

    /// <summary>The turns of the prompt's column; null if it holds plain text.</summary>
    public List<Message>? Turns(Row row, string column)
    {
        List<Message>? turns = Conversation.Read(row, column, IsPadded, caveat => facts.Note($"{path}: {caveat}"));
        if (turns is null || !options.AnswersOptional || column == "prompt" || IsAnswered(row))
        {
            return turns;
        }

        int end = turns.FindLastIndex(turn => turn.Role == "assistant") + 1;
        if (end > 1 && end < turns.Count)
        {
            facts.Note($"{path}: turns after a conversation's last reply teach nothing, and are left out.");
            turns.RemoveRange(end, turns.Count - end);
        }

        return turns;
    }

    /// <summary>
    /// Adds the file's shared instruction and the row's history to a prompt. Returns all the columns used.
    /// </summary>
    public string Complete(Row row, List<Message> messages, string columns, bool isText)
    {
        if (facts.SharedInstruction is var (instruction, _) && row.Text(instruction)?.Trim() is { } words
            && !messages.Exists(turn => turn.Content.Contains(words, StringComparison.Ordinal))
            && messages.FindIndex(turn => turn.Role == "user") is >= 0 and int first)
        {
            messages[first] = messages[first] with { Content = $"{words}\n\n{messages[first].Content}" };
            columns = $"{instruction} and {columns}";
        }

        if (isText && !ChatMarkup.IsIn(messages) && row.FirstFilled(History) is not null
            && Conversation.ReadEarlier(row, History, IsPadded) is [_, ..] earlier)
        {
            messages.InsertRange(0, earlier);
            columns = $"{History} and {columns}";
        }

        return columns;
    }

    /// <summary>The worked solution in a column, if it is given as turns.</summary>
    public WorkedReply? Completion(Row row, string? column) =>
        column is not null && Conversation.IsIn(row, column)
        && Conversation.Read(row, column, IsPadded) is { } turns && turns.Exists(turn => turn.Role == "assistant")
            ? new WorkedReply(AfterQuestion(turns), EndsConversation: false)
            : null;

    // A column such as `chosen` repeats the prompt before its reply.
    private static List<Message> AfterQuestion(List<Message> turns) => turns[0].Role == "assistant"
        ? turns
        : turns[(turns.FindLastIndex(turns.FindLastIndex(IsReply), turn => turn.Role is "user" or "system") + 1)..];

    // A column `problem` may hold only a number, and LeetCodeDataset's `prompt` holds the imports of its tests.
    private static bool IsInstruction(Row row, string column) => row.FirstFilled(column) is not null
        && !long.TryParse(row.Text(column), out _) && !Conversation.IsIn(row, column) && !row.Has("entry_point");

    private static bool IsReply(Message turn) => turn.Role == "assistant";

    // Replies do not count, since a file may give many of them to one question.
    private static bool Varies(List<Row> rows, string column)
    {
        string? Asked(Row row) => Conversation.IsIn(row, column)
            ? Conversation.Read(row, column)!.Find(turn => turn.Role == "user")?.Content
            : row.Text(column);

        return rows.Select(Asked).Where(text => !long.TryParse(text, out _)).Distinct().Skip(1).Any();
    }

    /// <summary>Whether the row has a column with something to teach.</summary>
    private bool IsAnswered(Row row) => row.FirstFilled(
        [
            .. options.SolutionColumn is { } solution ? [solution] : ColumnNames.Solution,
            .. options.AnswerColumn is { } answer ? [answer] : ColumnNames.Answer,
        ]) is not null;
}
