using System.ComponentModel.DataAnnotations;

namespace Casp.Recipes;

[ReadBy(Readers.Train), Needs(Feature.Rehearsal)]
internal sealed record RehearsalSettings
{
    [Range(0.0, double.MaxValue)]
    [Affects(Role.Training)]
    public double Weight { get; init; }

    [Range(0, 1 << 16)]
    [Affects(Role.Training)]
    public int Samples { get; init; } = 8;

    [Range(1, 1 << 16)]
    [Affects(Role.Training)]
    public int Responses { get; init; } = 4;

    [Range(1, 1 << 16)]
    [Affects(Role.Training)]
    public int Capacity { get; init; } = 16;

    [Affects(Role.None), Has(Trait.Path)]
    public IReadOnlyList<string> Evaluations { get; init; } = [];

    [Affects(Role.Training)]
    public bool Solutions { get; init; }

    public bool IsOn => Weight > 0;
}
