namespace Casp.Problems;

/// <summary>The problems of one file, and how the file was understood.</summary>
/// <param name="Path">The file.</param>
/// <param name="Description">One line: format, encoding, layout, and which column became what.</param>
/// <param name="Problems">The rows that met the filters, in the file's order.</param>
/// <param name="FilteredOut">How many rows did not.</param>
/// <param name="Notes">What was skipped or assumed, a sentence each.</param>
internal sealed record ProblemFile(
    string Path,
    string Description,
    IReadOnlyList<Problem> Problems,
    int FilteredOut,
    IReadOnlyList<string> Notes);
