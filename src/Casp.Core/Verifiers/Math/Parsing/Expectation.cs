namespace Casp.Verifiers.Mathematics;

/// <summary>What the gold tells about notation that could be read in two ways.</summary>
/// <param name="Several">Several answers are expected, so 100,200 is two numbers.</param>
/// <param name="Numeric">No variables are expected, so the m of "5 m" is a unit.</param>
internal readonly record struct Expectation(bool Several = false, bool Numeric = false);
