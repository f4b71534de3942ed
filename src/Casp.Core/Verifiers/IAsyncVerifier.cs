using Casp.Problems;

namespace Casp.Verifiers;

/// <summary>
/// A verifier that waits, as for a judge on a network. Implement <see cref="VerifyAsync"/> alone. Casp has 16 calls
/// under way at once, unless you also implement <see cref="IVerifier.Concurrency"/>.
/// </summary>
public interface IAsyncVerifier : IVerifier
{
    int IVerifier.Concurrency => 16;

    /// <summary>
    /// Scores one response. Throw when the verifier itself fails: that stops the run, whereas a reward of 0 would
    /// teach the model something false.
    /// </summary>
    /// <param name="request">The response and its problem.</param>
    /// <param name="cancel">Is cancelled when the verdict is no longer wanted.</param>
    Task<Verdict> VerifyAsync(RewardRequest request, CancellationToken cancel);

    Verdict IVerifier.Verify(Problem problem, string response) => Verify(new RewardRequest(problem, response));

    Verdict IVerifier.Verify(RewardRequest request) =>
        Task.Run(() => VerifyAsync(request, request.Cancellation)).GetAwaiter().GetResult();
}
