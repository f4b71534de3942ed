using Casp.Problems;

namespace Casp.Verifiers;

/// <summary>
/// A verifier that scores many responses in one call, as a reward function of TRL does. Implement
/// <see cref="VerifyAsync"/> alone. A batch holds all of a training step's responses, or up to 64 of an evaluation's,
/// and Casp makes one call at a time.
/// </summary>
public interface IBatchVerifier : IVerifier
{
    /// <summary>If not, responses are verified one by one, while sampling goes on.</summary>
    internal bool NeedsBatches => true;

    /// <summary>Gives a verdict for each request, in order.</summary>
    /// <param name="batch">The responses. Those to one problem are next to each other.</param>
    /// <param name="cancel">Is cancelled when the verdicts are no longer wanted.</param>
    Task<IReadOnlyList<Verdict>> VerifyAsync(IReadOnlyList<RewardRequest> batch, CancellationToken cancel);

    Verdict IVerifier.Verify(Problem problem, string response) => Verify(new RewardRequest(problem, response));

    Verdict IVerifier.Verify(RewardRequest request) =>
        Task.Run(() => VerifyAsync([request], request.Cancellation)).GetAwaiter().GetResult()[0];
}
