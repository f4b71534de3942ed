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
internal sealed record DataOptions
{
    /// <summary>The column that holds the question or conversation. Dots reach into nested columns.</summary>
    public string? PromptColumn { get; init; }

    /// <summary>The column that holds the expected answer.</summary>
    public string? AnswerColumn { get; init; }

    /// <summary>The column that names each problem.</summary>
    public string? IdColumn { get; init; }

    /// <summary>The column that holds a worked solution.</summary>
    public string? SolutionColumn { get; init; }

    /// <summary>The encoding of text files that have no byte-order mark, such as <c>windows-1252</c>.</summary>
    public string? Encoding { get; init; }

    /// <summary>What separates the cells of a table: one character, or <c>tab</c>.</summary>
    public string? Delimiter { get; init; }

    /// <summary>The name of the sheet to read in a workbook.</summary>
    public string? Sheet { get; init; }

    /// <summary>How the gold of a multiple-choice problem names its option.</summary>
    public GoldForm? GoldIs { get; init; }

    /// <summary>Whether ideal responses and reference solutions are verified before any work.</summary>
    public bool Check { get; init; } = true;

    /// <summary>Whether the golds of a whole file choose its verifier. Otherwise text is verified as math.</summary>
    public bool ChooseVerifier { get; init; } = true;

    /// <summary>Conditions that a row must all meet, such as <c>level=3..5</c>.</summary>
    public IReadOnlyList<string> Filters { get; init; } = [];

    /// <summary>Whether a row that repeats an earlier one of its set is dropped as it is read.</summary>
    public bool DropCopies { get; init; }

    /// <summary>Whether rows may lack an answer, as in supervised training.</summary>
    public bool AnswersOptional { get; init; }

    /// <summary>Whether a file may lack answers altogether, for a verifier that needs none.</summary>
    public bool PromptsAlone { get; init; }

    public DataLimits Limits { get; init; } = new();

    /// <summary>Whether any row may lack an answer, and is otherwise read as for an evaluation.</summary>
    internal bool KeepsUnanswered { get; init; }

    /// <summary>Stops the reading.</summary>
    internal CancellationToken Cancel { get; init; }

    /// <summary>The columns that the user named, each with its flag.</summary>
    public IEnumerable<(string Flag, string Column)> NamedColumns()
    {
        (string Flag, string? Column)[] all =
        [
            ("--prompt-column", PromptColumn),
            ("--answer-column", AnswerColumn),
            ("--id-column", IdColumn),
            ("--solution-column", SolutionColumn),
        ];
        return all.Where(named => named.Column is not null).Select(named => (named.Flag, named.Column!));
    }
}
