namespace Casp.Runs;

/// <summary>
/// A kind of warning that a run gives once. <c>metrics.jsonl</c> stores a warning as plain text among a step's notes,
/// so its heading is a part of that format and must never change.
/// </summary>
internal sealed class StepWarning
{
    private readonly string _heading;

    private StepWarning(string heading) => _heading = heading;

    public static StepWarning Collapse { get; } = new("The candidates are collapsing");

    public static StepWarning Divergence { get; } = new("The run has diverged");

    public static StepWarning Stillness { get; } = new("The policy has barely moved");

    /// <summary>The note that gives this warning.</summary>
    public string Note(string detail) => $"{_heading}: {detail}";

    public bool Is(string note) => note.StartsWith(_heading, StringComparison.Ordinal);

    public bool WasGivenIn(StepRecord step) => step.Notes.Any(Is);
}
