namespace Casp.Problems;

/// <summary>
/// The task that a problem belongs to in a run of several, and the words of that task's prompt. Where those are null,
/// the run's own hold.
/// </summary>
internal sealed record ProblemSource(string Name, string? System, string? Suffix, string? Prefill);
