using Casp.Recipes;

namespace Casp.Objectives;

/// <summary>A loss for leaving the frozen reference policy, estimated from the sampled token.</summary>
internal sealed record KlPenalty(double Coefficient, KlEstimator Estimator)
{
    /// <summary>The estimate and its derivative, given log π − log π_reference.</summary>
    public (double Value, double Slope) Estimate(double difference)
    {
        if (Estimator != KlEstimator.K3)
        {
            return Estimator == KlEstimator.K1 ? (difference, 1) : (difference * difference / 2, difference);
        }

        // Capped at 10, as in verl: one token that the reference likes far better must not swamp the batch.
        double inverse = Math.Exp(-Math.Clamp(difference, -20, 20));
        double value = inverse + difference - 1;
        return value > 10 ? (10, 0) : (value, 1 - inverse);
    }

    /// <summary><paramref name="weight"/> is the response's <see cref="SampledResponse.Weight"/>.</summary>
    public TokenUpdate AddTo(TokenUpdate update, double difference, double weight = 1)
    {
        (double value, double slope) = Estimate(difference);
        return update with
        {
            Loss = update.Loss + (weight * Coefficient * value),
            Weight = update.Weight + (weight * Coefficient * slope),
        };
    }
}
