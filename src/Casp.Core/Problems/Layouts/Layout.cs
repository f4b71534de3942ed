namespace Casp.Problems.Layouts;

/// <summary>
/// An arrangement of columns, and the verifier that goes with it. This one is a question with its answer, both taken as
/// they are. Each kind of problem that keeps its gold elsewhere, or needs more words in its prompt, derives from it.
/// </summary>
internal record Layout(string Verifier)
{
    public const string GroundTruth = "reward_model.ground_truth";

    public static readonly Layout Choice = new ChoiceLayout { Origin = new("multiple choice") };

    /// <summary>The derived layouts, in the order in which they are asked to <see cref="Recognize"/> a row.</summary>
    private static readonly Layout[] All =
    [
        new SynLogicLayout(), new KnightsLayout(), new CodeLayout(), new CountdownLayout(), new BbhLayout(),
        new MathLayout(), new ChoiceLayout(), new JsonLayout(), new ExactLayout(),
        new OptionalGoldLayout(VerifierNames.Command), new OptionalGoldLayout(VerifierNames.Schema),
        new OptionalGoldLayout(VerifierNames.Calls),
    ];

    /// <summary>It goes with the class, so only <see cref="For"/> changes it.</summary>
    public string Verifier { get; } = Verifier;

    public RowOrigin Origin { get; private init; } = RowOrigin.Plain;

    public string Name => Origin.Name;

    /// <summary>Whether the verifier is only a default, which options or the file's golds may still replace.</summary>
    public bool IsOpen { get; private init; }

    /// <summary>What the golds showed, as a clause, if they chose the verifier.</summary>
    public string? Why { get; init; }

    /// <summary>The distinct golds of the row's set, if they are few enough to be labels.</summary>
    public IReadOnlyList<string>? Labels { get; init; }

    /// <summary>Whether rows are useless without an expected answer.</summary>
    public virtual bool NeedsAnswer => true;

    /// <summary>Whether columns such as <c>choices</c> make the row a multiple-choice problem.</summary>
    public virtual bool MayHaveOptions => false;

    /// <summary>The usual names of the column of a worked solution.</summary>
    public virtual string[] SolutionColumns => ColumnNames.Solution;

    /// <summary>Whether the solution's column may hold a reply in turns, which <c>sft</c> teaches as it is.</summary>
    public virtual bool MayHaveCompletion => true;

    /// <summary>Whether a row with no answer takes all of its solution for one, and not just its end.</summary>
    public virtual bool SolutionIsGold => false;

    /// <summary>Works out a row's layout from its columns. A <c>verifier</c> column has the last word.</summary>
    /// <param name="row">The row.</param>
    /// <param name="inBbhFile">Whether the file as a whole looks like one of BBH's.</param>
    public static Layout Of(Row row, bool inBbhFile)
    {
        Layout layout = ByColumns(row, inBbhFile);
        string? named = row.Text("verifier")?.Trim().ToLowerInvariant();
        if (string.IsNullOrEmpty(named))
        {
            return layout;
        }

        if (!VerifierNames.All.Contains(named))
        {
            throw new InputException(
                $"{row.Location}: verifier {Excerpt.Quote(named)} is unknown. "
                + $"Use {string.Join(", ", VerifierNames.All)}, or rename the column.");
        }

        return layout.For(named) with { IsOpen = false };
    }

    /// <summary>The layout that the same row has under another verifier.</summary>
    public Layout For(string verifier)
    {
        Layout layout = Array.Find(All, known => known.Verifier == verifier) ?? new Layout(verifier);
        return layout with { Origin = Origin, IsOpen = IsOpen };
    }

    /// <summary>
    /// The layout once the row's gold is known: a JSON value, or a letter among listed options, is no math.
    /// <see cref="VerifierChoice"/> decides what takes the whole file to see.
    /// </summary>
    public Layout With(string gold, IReadOnlyList<Message> messages)
    {
        if (!IsOpen)
        {
            return this;
        }

        if (GoldAnswer.IsJson(gold))
        {
            return For(VerifierNames.Json);
        }

        bool isLetter = gold is [>= 'A' and <= 'Z'] or ['(', _, ')'];
        return isLetter && ListedOptions.Letters(gold, ListedOptions.In(messages).Count) is not null ? Choice : this;
    }

    /// <summary>Whether the layout itself says where a row's gold is. If not, it is looked for as usual.</summary>
    /// <param name="row">The row.</param>
    /// <param name="usual">The row's column with a usual name for an answer, if any.</param>
    /// <param name="column">The gold's column; null if the row needs none.</param>
    public virtual bool FindsGold(Row row, string? usual, out string? column)
    {
        column = null;
        return false;
    }

    /// <summary>Whether the cell of the answer may also show the working.</summary>
    public virtual bool MayHoldWorking(string answer) => false;

    /// <summary>Whether a prompt's last assistant turn gives the gold, in a row that has no other.</summary>
    /// <param name="reply">The turn's text.</param>
    /// <param name="goldsOptional">Whether the file may lack golds, so that only a marked one counts.</param>
    public virtual bool GivesGold(string reply, bool goldsOptional) => false;

    /// <summary>A gold without what the way of storing it has added.</summary>
    public virtual string CleanGold(Row row, string gold, bool inTable) => gold;

    /// <summary>The worked solution of a row that has none of the <see cref="SolutionColumns"/>.</summary>
    public virtual FoundText? OtherSolution(Row row) => Origin.OtherSolution(row);

    /// <summary>Whether one of the <see cref="SolutionColumns"/> is what its name says.</summary>
    public virtual bool IsWorkingIn(string column) => true;

    /// <summary>A stored solution, as a model should write it.</summary>
    public virtual string CompleteSolution(Row row, string solution) => solution;

    /// <summary>A question that was stored as text, with the form that its answer must have.</summary>
    public virtual Message WithFormOf(string gold, Message question) => question;

    /// <summary>A question in plain text, with what a model must be told to answer it.</summary>
    public virtual string Complete(Row row, string question) => QuestionParts.WithNumbers(row, question);

    /// <summary>A question for a row that has none; null if the layout cannot write one.</summary>
    public virtual string? WrittenQuestion(Row row) => null;

    /// <summary>Where a row comes from, if its columns show that it has this layout.</summary>
    protected virtual RowOrigin? Recognize(Row row, bool inBbhFile) => null;

    protected static string Source(Row row) => row.Text("data_source") ?? "";

    private static Layout ByColumns(Row row, bool inBbhFile)
    {
        IEnumerable<Layout> matches =
            from layout in All
            let origin = layout.Recognize(row, inBbhFile)
            where origin is not null
            select layout with { Origin = origin };
        return matches.FirstOrDefault() ?? new MathLayout { Origin = RowOrigin.General(row), IsOpen = true };
    }
}
