using System.Text.Json;
using Casp.Problems.Rows;
using Casp.Verifiers.Mathematics;

namespace Casp.Problems.Layouts;

/// <summary>Finds the prompt, the answer and the worked solution in each row of one file.</summary>
internal sealed class RowInterpreter(string path, DataOptions options, FileFacts facts)
{
    private readonly bool _bbhPath = BbhLayout.IsNamedIn(path);
    private readonly string[] _prompts = Candidates(options.PromptColumn, ColumnNames.Prompt, options);
    private readonly string[] _answers = Candidates(options.AnswerColumn, ColumnNames.Answer, options);
    private readonly string[] _doubtful = Candidates(options.AnswerColumn, ColumnNames.DoubtfulAnswer, options);
    private readonly string[] _solutions = Candidates(options.SolutionColumn, ColumnNames.Solution, options);
    private readonly string[] _programs = Candidates(options.SolutionColumn, CodeTask.SolutionColumns, options);
    private readonly PromptColumns _columns = new(path, options, facts);
    private readonly string[] _ids = options.IdColumn is { } id ? [id] : ColumnNames.Id;

    private bool InTable => facts.IsTable;

    private bool IsPadded => facts.Encoding is null && !InTable;

    public string? Id(Row row) => row.FirstFilled(_ids) is { } column ? row.Text(column)!.Trim() : null;

    /// <summary>A row's options, if its columns hold any and its layout can have them.</summary>
    public Choices? Options(Row row) => Layout.Of(row, _bbhPath || facts.HasCanary).MayHaveOptions
        ? OptionColumns.Read(row, options, Id(row) ?? row.Text(FirstPresent(row, _prompts) ?? "") ?? "")
        : null;

    public Draft Interpret(Row row)
    {
        var layout = Layout.Of(row, _bbhPath || facts.HasCanary);
        (List<Message> messages, string? promptColumn, bool isText) = Prompt(row, layout);
        Cell? solution = Solution(row, layout);
        WorkedReply? worked = layout.Verifier == "code" ? null : _columns.Completion(row, row.FirstFilled(_solutions));
        if (messages is [_, .., { Role: "assistant" } reply]
            && !(ColumnNames.Comparer.Equals(promptColumn, "prompt") && IsPrefill(reply, row, layout, solution)))
        {
            messages.RemoveAt(messages.Count - 1);
            if (reply.ToolCalls is not null && !options.AnswersOptional)
            {
                facts.Note($"{path}: the tool calls of a last assistant turn are taught, but not continued.");
            }

            solution = options.SolutionColumn is null ? new(reply.Content, "the last assistant turn") : solution;
            worked = options.SolutionColumn is null ? new([reply], EndsConversation: true) : worked;
        }

        if (promptColumn is not null && messages[0].Role != "system"
            && row.FirstFilled("system_prompt", "system") is { } system)
        {
            messages.Insert(0, new("system", row.Text(system)!));
            promptColumn = $"{system} and {promptColumn}";
        }

        JsonElement[] tools = ToolColumns.Schemas(row, IsPadded);
        if (messages.All(turn => turn.Role is "system" or "assistant" || string.IsNullOrWhiteSpace(turn.Content)))
        {
            throw new InputException($"{row.Location}: the conversation has no question. Add a user turn.");
        }

        if (Options(row) is { } choices)
        {
            int last = messages.FindLastIndex(turn => turn.Role == "user");
            Choices? listed = last < 0 ? choices : choices.AsListedIn(messages[last].Content);
            if (listed is null)
            {
                messages[last] = messages[last] with { Content = choices.Show(messages[last].Content, isText) };
                promptColumn += $" and {choices.Source}";
            }

            solution ??= Read(row, options.SolutionColumn is null ? row.FirstFilled("rationale") : null);
            var how = new Reading(
                layout.IsOpen ? Layout.Choice : layout, promptColumn, choices.GoldColumn, solution?.Source,
                row.FirstFilled(_ids));
            return new Draft(row, messages, choices.Gold, solution?.Text, how)
            {
                Choices = listed ?? choices,
                Tools = tools,
                Reply = worked,
            };
        }

        Cell? answer =
            options.AnswerColumn is null && layout.FindsGold(row, FirstPresent(row, _answers), out string? goldColumn)
                ? Read(row, goldColumn)
                : Answer(row, layout, ref solution);
        string gold = answer?.Text ?? "";
        layout = layout.With(gold, messages);
        if (layout.Verifier == VerifierNames.Json && isText)
        {
            messages[^1] = new("user", QuestionParts.WithTableForm(messages[^1].Content, gold));
        }

        if (layout.Verifier == VerifierNames.Math)
        {
            gold = CellText.PlainNumber(InTable ? TableAnswers.Clean(gold, row.Location) : gold);
        }

        var reading = new Reading(layout, promptColumn, answer?.Source, solution?.Source, row.FirstFilled(_ids));
        return new Draft(row, messages, gold, solution?.Text, reading)
        {
            StoredAnswer = answer?.List,
            Tools = tools,
            Reply = worked,
        };
    }

    // A column that the user gave one job is not guessed to have another.
    private static string[] Candidates(string? named, string[] usual, DataOptions options) => named is not null
        ? [named]
        : [.. usual.Except(options.NamedColumns().Select(other => other.Column), ColumnNames.Comparer)];

    private static string? FirstPresent(Row row, string[] columns) =>
        columns.FirstOrDefault(column => row.Find(column) is not null);

    private static Cell? Read(Row row, string? column)
    {
        if (column is null || row.Find(column) is not { } value)
        {
            return null;
        }

        string? inner = value.ValueKind == JsonValueKind.Object
            ? FirstPresent(row, [$"{column}.target", $"{column}.answer", $"{column}.value", $"{column}.text"])
            : null;
        return inner is null
            ? new Cell(GoldAnswer.Text(value), column) { List = GoldAnswer.List(value)?.GetRawText() }
            : Read(row, inner);
    }

    /// <summary>A prompt's last turn is continued, unless the row has no other text to teach or other gold.</summary>
    private bool IsPrefill(Message reply, Row row, Layout layout, Cell? solution)
    {
        if (reply is not { Content.Length: > 0, ToolCalls: null })
        {
            return false;
        }

        bool isGold = row.FirstFilled([.. _answers, .. _doubtful]) is null
            && layout.Verifier is "math" or "exact" && Options(row) is null
            && (GoldAnswer.Stated(reply.Content) is not null
                || (!options.PromptsAlone && (layout.Verifier == "exact" || GoldAnswer.IsBare(reply.Content))));
        if (solution is not null || !(options.AnswersOptional || isGold))
        {
            return true;
        }

        facts.Note(
            $"{path}: a prompt's last assistant turn is the worked solution, because its row has no other. The model "
            + "does not continue it.");
        return false;
    }

    private (List<Message> Messages, string? Column, bool IsText) Prompt(Row row, Layout layout)
    {
        // Beside a question, a column such as `problem` may hold only its number.
        string? column = _prompts.FirstOrDefault(name => row.Text(name) is { } text && !long.TryParse(text, out _))
            ?? FirstPresent(row, _prompts);
        column = _columns.Choose(row, column);
        if (options.PromptColumn is null)
        {
            column = layout.Name == "LeetCodeDataset" ? CodeTask.LeetCodeStatement(row)
                : column == "question" ? row.FirstFilled("question.stem") ?? column
                : column;
        }

        if (column is null || row.FirstFilled(column) is null)
        {
            return options.PromptColumn is null && layout.WrittenQuestion(row) is { } written
                ? ([new("user", written)], null, true)
                : throw NoPrompt(row, column ?? _prompts.FirstOrDefault(row.Has));
        }

        List<Message>? turns = _columns.Turns(row, column);
        List<Message> messages = turns ?? [new("user", Question(row, layout, ref column))];
        return (messages, _columns.Complete(row, messages, column, turns is null), turns is null);
    }

    private string Question(Row row, Layout layout, ref string column)
    {
        if (row.Find(column) is { ValueKind: JsonValueKind.Array or JsonValueKind.Object })
        {
            throw new InputException(
                $"{row.Location}: {Excerpt.Quote(column)} is neither text nor a list of turns with a role and content. "
                + "Name the question's column with --prompt-column, using dots for a nested one.");
        }

        string question = InTable ? row.Text(column)!.Trim(' ') : row.Text(column)!;

        if (ChatMarkup.IsIn([new("user", question)]))
        {
            return question;
        }

        (question, column) = options.PromptColumn is null
            ? QuestionParts.Join(row, question, column)
            : (question, column);
        return layout.Complete(row, question);
    }

    private InputException NoPrompt(Row row, string? column) => new(column is not null
        ? $"{row.Location}: the question in {Excerpt.Quote(column)} is empty. Fill it in or remove the row."
        : $"{row.Location}: has no column "
            + (options.PromptColumn is { } named ? Excerpt.Quote(named) : "for the question")
            + $", only: {row.ListColumns()}. Name it with --prompt-column{(InTable ? ", or add a header row" : "")}.");

    private Cell? Solution(Row row, Layout layout)
    {
        bool isCode = layout.Verifier == "code";
        if (row.FirstFilled(isCode ? _programs : _solutions) is not { } column)
        {
            if (isCode && CodeTask.ListedSolution(row) is { } program)
            {
                return new(CodeTask.Solution(row, program), "ground_truth");
            }

            // Files made for verl keep the working of their source under names that usually mean the answer.
            string? other = layout.Name == "verl" ? row.FirstFilled("target", "answer", "extra_info.answer") : null;
            return other is not null && row.Text(other) is { } text && GoldAnswer.IsWorking(text)
                ? new(text, other)
                : null;
        }

        JsonElement stored = row.Find(column)!.Value;
        JsonElement value = column == "solutions" ? JsonText.Unwrap(stored) : stored;
        string? working = Conversation.Read(row, column)?[^1].Content ?? value.ValueKind switch
        {
            _ when layout.Verifier == "knights" && column == "solution" => null,
            JsonValueKind.Array => value.EnumerateArray().Take(1).Select(CellText.Of).FirstOrDefault(),
            JsonValueKind.Object => null,
            _ => CellText.Of(value),
        };
        return string.IsNullOrWhiteSpace(working)
            ? null
            : new(isCode ? CodeTask.Solution(row, working) : working, column);
    }

    private Cell? Answer(Row row, Layout layout, ref Cell? solution)
    {
        Cell? answer = Read(row, FirstPresent(row, _answers));
        if (answer is { Text.Length: > 0 })
        {
            bool mayHoldWorking = layout.Verifier == VerifierNames.Math && !GoldAnswer.IsJson(answer.Text);
            return mayHoldWorking ? WithoutWorking(answer, ref solution) : answer;
        }

        // ZebraLogic files its table as the solution.
        if (answer is null && options.AnswerColumn is null && row.Text("solution") is { } table
            && GoldAnswer.IsJson(table))
        {
            solution = null;
            return new(table, "solution");
        }

        bool isWhole = layout.Verifier == VerifierNames.Exact;
        string? stated = solution is null || isWhole ? null : GoldAnswer.Stated(solution.Text);
        if (stated is not null)
        {
            return new(stated, $"the final answer in {solution!.Source}");
        }

        if ((answer ?? Read(row, row.FirstFilled(_doubtful))) is { } doubtful)
        {
            return doubtful;
        }

        return solution is not null && (isWhole || GoldAnswer.IsBare(solution.Text))
            ? solution with { Text = solution.Text.Trim() }
            : null;
    }

    /// <summary>Takes the answer out of a cell that also shows the working, as GSM8K's does.</summary>
    private Cell WithoutWorking(Cell answer, ref Cell? solution)
    {
        bool isWorking = GoldAnswer.IsWorking(answer.Text);

        // Several boxes with no words between them are several answers.
        string? stated = isWorking || BoxedAnswer.All(answer.Text).Count < 2 ? GoldAnswer.Stated(answer.Text) : null;
        if (isWorking && (stated is not null || options.AnswersOptional))
        {
            solution ??= answer;
        }

        return stated is null ? answer : new(stated, $"the final answer in {answer.Source}");
    }

    /// <summary>A text and, for the description, where it came from.</summary>
    private sealed record Cell(string Text, string Source)
    {
        /// <summary>The list that the text was joined from, as JSON.</summary>
        public string? List { get; init; }
    }
}
