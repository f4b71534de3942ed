namespace Casp.Objectives;

/// <summary>Turns the rewards of a group of responses to one problem into their advantages.</summary>
public interface IAdvantage
{
    /// <summary>One advantage for each reward, in order.</summary>
    IReadOnlyList<double> Estimate(IReadOnlyList<double> rewards);
}
