using Casp.Problems;

namespace Casp.Verifiers;

/// <summary>Decides what a response is worth. Casp calls one instance from several threads at once.</summary>
public interface IVerifier
{
    /// <summary>
    /// The most responses that Casp has it score at once. The default is the number of cores, so raise it for a
    /// verifier that mostly waits, as for a judge on a network.
    /// </summary>
    int Concurrency => Environment.ProcessorCount;

    /// <summary>
    /// Scores one response. Throw when the verifier itself fails: that stops the run, whereas a reward of 0 would
    /// teach the model something false.
    /// </summary>
    Verdict Verify(Problem problem, string response);

    /// <summary>
    /// What Casp calls. Implement it too if the reward needs the step, the tokens or whether the response was cut off.
    /// By default it passes the problem and the text on.
    /// </summary>
    Verdict Verify(RewardRequest request) => Verify(request.Problem, request.Text);

    /// <summary>
    /// Called for each problem before any work starts. Throw <see cref="InputException"/> if it could never be
    /// verified. By default every problem is accepted.
    /// </summary>
    void Check(Problem problem)
    {
    }
}
