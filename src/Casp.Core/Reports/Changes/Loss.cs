using static Casp.Reports.Wording;

namespace Casp.Reports.Changes;

/// <summary>A kind of problem on which a model is clearly worse than an earlier one. Scores are pass@1.</summary>
internal sealed record Loss(
    string Model, string Baseline, string Column, string Value, int Problems, double Before, double After)
{
    public string Describe()
    {
        string where = Value.Length > 0 ? $"whose {Column} is {Excerpt.Quote(Value)}" : $"with no {Column}";
        return $"{Model} is clearly worse than {Baseline} on the {Count(Problems, "problem")} {where}: "
            + $"pass@1 fell from {Percent(Before)}% to {Percent(After)}%.";
    }
}
