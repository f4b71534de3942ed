namespace Casp.Problems;

/// <summary>The ways in which a gold can name an option.</summary>
internal enum GoldForm
{
    Label,
    Text,
    Index0,
    Index1,

    /// <summary>It names none: the problems are not multiple choice, whatever their columns are called.</summary>
    None,
}

/// <summary>What the user says about a data file. Whatever is left unset is worked out from the file.</summary>
[ReadBy(Readers.WithData), Has(Trait.OnModelCard | Trait.Publishable)]
internal sealed record DataOptions
{
    /// <summary>The column that holds the question or conversation. Dots reach into nested columns.</summary>
    [Affects(Role.None)]
    public string? PromptColumn { get; init; }

    /// <summary>The column that holds the expected answer.</summary>
    [Affects(Role.None)]
    public string? AnswerColumn { get; init; }

    /// <summary>The column that names each problem.</summary>
    [Affects(Role.None)]
    public string? IdColumn { get; init; }

    /// <summary>The column that holds a worked solution.</summary>
    [Affects(Role.None)]
    public string? SolutionColumn { get; init; }

    /// <summary>The encoding of text files that have no byte-order mark, such as <c>windows-1252</c>.</summary>
    [Affects(Role.None)]
    public string? Encoding { get; init; }

    /// <summary>What separates the cells of a table: one character, or <c>tab</c>.</summary>
    [Affects(Role.None)]
    public string? Delimiter { get; init; }

    /// <summary>The name of the sheet to read in a workbook.</summary>
    [Affects(Role.None)]
    public string? Sheet { get; init; }

    /// <summary>How the gold of a multiple-choice problem names its option.</summary>
    [Affects(Role.None)]
    public GoldForm? GoldIs { get; init; }

    /// <summary>Whether ideal responses and reference solutions are verified before any work.</summary>
    [Affects(Role.None)]
    public bool Check { get; init; } = true;

    /// <summary>Whether the golds of a whole file choose its verifier. Otherwise text is verified as math.</summary>
    [Affects(Role.None)]
    public bool ChooseVerifier { get; init; } = true;

    /// <summary>Conditions that a row must all meet, such as <c>level=3..5</c>.</summary>
    [Affects(Role.None), Has(Trait.StartOfStudy)]
    public IReadOnlyList<string> Filters { get; init; } = [];

    /// <summary>Whether a row that repeats an earlier one of its set is dropped as it is read.</summary>
    [Affects(Role.None)]
    public bool DropCopies { get; init; }

    /// <summary>Whether rows may lack an answer, as in supervised training.</summary>
    [NotAKey]
    public bool AnswersOptional { get; init; }

    /// <summary>Whether a file may lack answers altogether, for a verifier that needs none.</summary>
    [NotAKey]
    public bool PromptsAlone { get; init; }

    [NotAKey]
    public DataLimits Limits { get; init; } = new();

    /// <summary>Whether any row may lack an answer, and is otherwise read as for an evaluation.</summary>
    internal bool KeepsUnanswered { get; init; }

    /// <summary>Whether the reward is the user's own, so that no note is to speak of verifiers or answers.</summary>
    internal bool HasOwnReward { get; init; }

    /// <summary>The task that the problems belong to, in a run of several.</summary>
    internal ProblemSource? Source { get; init; }

    /// <summary>Stops the reading.</summary>
    internal CancellationToken Cancel { get; init; }

    /// <summary>
    /// The columns to look in for one job: the one named for it, or else those with its usual names. A column that the
    /// user gave one job is not guessed to have another.
    /// </summary>
    public string[] Candidates(string? named, string[] usual) => named is not null
        ? [named]
        : [.. usual.Except(NamedColumns().Select(other => other.Column), ColumnNames.Comparer)];

    /// <summary>The columns that the user named, each with the flag or the key that names it.</summary>
    public IEnumerable<(string Setting, string Column)> NamedColumns()
    {
        (string Setting, string? Column)[] all =
        [
            (Spelling.Of("--prompt-column", "reader.prompt_column"), PromptColumn),
            (Spelling.Of("--answer-column", "reader.answer_column"), AnswerColumn),
            (Spelling.Of("--id-column", "reader.id_column"), IdColumn),
            (Spelling.Of("--solution-column", "reader.solution_column"), SolutionColumn),
        ];
        return all.Where(named => named.Column is not null).Select(named => (named.Setting, named.Column!));
    }
}
