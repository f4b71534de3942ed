using System.Runtime.CompilerServices;
using Casp.Objectives;

namespace Casp.Backend.Cpu;

/// <summary>Turns a row of logits into its gradient, in one pass: see <see cref="TokenUpdate"/>.</summary>
internal static unsafe class LogitGradients<TV, T>
    where TV : unmanaged, ILanes<TV>
    where T : unmanaged
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Write(T* logits, int count, float temperature, TokenScore score, TokenUpdate update)
    {
        float scale = 1 / temperature;
        double logTotal = (Memory.Read(logits + score.Token) * scale) - score.LogProb;
        IReadOnlyList<double> shares = update.CandidateWeights ?? [];
        double constant = -(update.Weight + shares.Sum() + (update.EntropyWeight * score.Entropy)) * scale;
        double slope = -update.EntropyWeight * scale;

        TV shift = TV.Of((float)logTotal);
        for (int i = 0; i < count; i += TV.Count)
        {
            TV logProb = (Simd<TV>.Load(logits + i, count - i) * TV.Of(scale)) - shift;
            TV factor = TV.MultiplyAdd(logProb, TV.Of((float)slope), TV.Of((float)constant));
            Simd<TV>.Store(Simd<TV>.Exp(logProb) * factor, logits + i, count - i);
        }

        // The entries of the sampled token and the candidates are recomputed in double, because 1 − π loses its
        // precision in fp32 when π is near 1.
        void Correct(int token, double logProb)
        {
            double weight = token == score.Token ? update.Weight : 0;
            for (int i = 0; i < shares.Count; i++)
            {
                weight += score.Top[i].Token == token ? shares[i] : 0;
            }

            double dense = Math.Exp(logProb) * ((slope * logProb) + constant);
            Memory.Write((float)(dense + (weight * scale)), logits + token);
        }

        Correct(score.Token, score.LogProb);
        for (int i = 0; i < shares.Count; i++)
        {
            Correct(score.Top[i].Token, score.Top[i].LogProb);
        }
    }
}
