using System.ComponentModel.DataAnnotations;
using System.Globalization;

namespace Casp.Recipes;

[ReadBy(Readers.Training), Needs(Feature.Validation), Has(Trait.OnModelCard)]
internal sealed record ValidationSettings
{
    [Affects(Role.None), Has(Trait.Path | Trait.PerRank)]
    public IReadOnlyList<string> Data { get; init; } = [];

    [Range(1, int.MaxValue)]
    [Affects(Role.Resuming)]
    public int Every { get; init; } = 10;

    [Range(1, 1 << 16)]
    [Affects(Role.Resuming)]
    public int Samples { get; init; } = 8;

    [Range(0.0, 100.0)]
    [Affects(Role.Resuming)]
    public double? Temperature { get; init; }

    [Range(0.0, 1.0, MinimumIsExclusive = true)]
    [Affects(Role.Resuming)]
    public double? TopP { get; init; }

    [RegularExpression("reward|pass@[1-9][0-9]{0,4}", ErrorMessage = "reward, or pass@K such as pass@8")]
    [Affects(Role.Resuming), Has(Trait.Publishable)]
    public string BestBy { get; init; } = "pass@1";

    [Range(1, int.MaxValue)]
    [Affects(Role.None)]
    public int? Patience { get; init; }

    /// <summary>The K of <see cref="BestBy"/>, or null if that is the reward.</summary>
    public int? BestK => BestBy == "reward" ? null : int.Parse(BestBy["pass@".Length..], CultureInfo.InvariantCulture);
}
