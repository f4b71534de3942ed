using Casp.Objectives;

namespace Casp.Toy;

/// <summary>The softmax of a few logits: what the trainer's head does for one position, without tensors.</summary>
internal sealed class Categorical
{
    private readonly double _temperature;
    private readonly double[] _logProbs;
    private readonly double _entropy;
    private readonly Candidate[] _ranked;

    public Categorical(double[] logits, double temperature)
    {
        double largest = logits.Max();
        double[] scaled = [.. logits.Select(logit => Math.Max(double.MinValue, (logit - largest) / temperature))];
        double logSum = Math.Log(scaled.Sum(Math.Exp));
        _temperature = temperature;
        _logProbs = [.. scaled.Select(value => value - logSum)];
        Probabilities = [.. _logProbs.Select(Math.Exp)];
        _entropy = -_logProbs.Sum(logProb => logProb * Math.Exp(logProb));
        _ranked = [.. _logProbs.Select((value, token) => new Candidate(token, value)).OrderBy(each => -each.LogProb)];
    }

    public double[] Probabilities { get; }

    public int Draw(RandomStream random)
    {
        double left = random.NextDouble();
        int token = 0;
        while (token < Probabilities.Length - 1 && left >= Probabilities[token])
        {
            left -= Probabilities[token++];
        }

        return token;
    }

    public double LogProb(int token) => _logProbs[token];

    public TokenScore Score(int token, int candidates)
    {
        int rank = 1 + Array.FindIndex(_ranked, candidate => candidate.LogProb <= _logProbs[token]);
        return new TokenScore(token, _logProbs[token], _entropy, rank, _ranked[..Math.Min(candidates, _ranked.Length)]);
    }

    /// <summary>Adds the loss's derivative with respect to the logits, as they were before the temperature.</summary>
    public void AddGradient(int token, TokenUpdate update, double[] gradient)
    {
        double total = update.Weight;
        gradient[token] += update.Weight / _temperature;
        for (int rank = 0; rank < update.CandidateWeights?.Count; rank++)
        {
            total += update.CandidateWeights[rank];
            gradient[_ranked[rank].Token] += update.CandidateWeights[rank] / _temperature;
        }

        for (int i = 0; i < gradient.Length; i++)
        {
            double pull = total + (update.EntropyWeight * (_logProbs[i] + _entropy));
            gradient[i] -= Probabilities[i] * pull / _temperature;
        }
    }
}
