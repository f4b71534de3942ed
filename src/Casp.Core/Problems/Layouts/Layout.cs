namespace Casp.Problems.Layouts;

/// <summary>
/// An arrangement of columns, and the verifier that goes with it. This one is a question with its answer. Each set
/// that keeps its gold elsewhere, or needs more words in its prompt, derives from it.
/// </summary>
internal record Layout(string Name, string Verifier)
{
    public const string GroundTruth = "reward_model.ground_truth";

    public static readonly Layout Choice = new("multiple choice", VerifierNames.Choice);

    /// <summary>Whether the verifier is only a default, which options or the file's golds may still replace.</summary>
    public bool IsOpen { get; private init; }

    /// <summary>What the golds showed, as a clause, if they chose the verifier.</summary>
    public string? Why { get; init; }

    /// <summary>The distinct golds of the row's set, if they are few enough to be labels.</summary>
    public IReadOnlyList<string>? Labels { get; init; }

    /// <summary>Whether rows are useless without an expected answer.</summary>
    public virtual bool NeedsAnswer =>
        Verifier is not (VerifierNames.Command or VerifierNames.Schema or VerifierNames.Calls);

    /// <summary>Whether columns such as <c>choices</c> make the row a multiple-choice problem.</summary>
    public bool MayHaveOptions => Verifier is VerifierNames.Math or VerifierNames.Choice;

    /// <summary>Works out a row's layout from its columns. A <c>verifier</c> column has the last word.</summary>
    /// <param name="row">The row.</param>
    /// <param name="inBbhFile">Whether the file as a whole looks like one of BBH's.</param>
    public static Layout Of(Row row, bool inBbhFile)
    {
        Layout layout = SynLogicLayout.Detect(row) ?? KnightsLayout.Detect(row) ?? CodeLayout.Detect(row)
            ?? CountdownLayout.Detect(row) ?? BbhLayout.Detect(row, inBbhFile)
            ?? new(General(row), VerifierNames.Math) { IsOpen = true };
        return row.Text("verifier")?.Trim().ToLowerInvariant() switch
        {
            null or "" => layout,
            VerifierNames.SynLogic => new SynLogicLayout(layout.Name),
            VerifierNames.Knights => new KnightsLayout(layout.Name),
            VerifierNames.Code => new CodeLayout(layout.Name),
            VerifierNames.Countdown => new CountdownLayout(layout.Name),
            VerifierNames.Bbh => new BbhLayout(layout.Name),
            string named when VerifierNames.All.Contains(named) => new(layout.Name, named),
            string named => throw new InputException(
                $"{row.Location}: verifier {Excerpt.Quote(named)} is unknown. "
                + $"Use {string.Join(", ", VerifierNames.All)}, or rename the column."),
        };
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
            return this with { Verifier = VerifierNames.Json };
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

    /// <summary>A question in plain text, with what a model must be told to answer it.</summary>
    public virtual string Complete(Row row, string question) => QuestionParts.WithNumbers(row, question);

    /// <summary>A question for a row that has none; null if the layout cannot write one.</summary>
    public virtual string? WrittenQuestion(Row row) => null;

    /// <summary>The name of a layout that is no published set's.</summary>
    protected static string General(Row row) => row.Find("reward_model") is not null ? "verl" : "plain";

    protected static string Source(Row row) => row.Text("data_source") ?? "";
}
