using Casp.Evaluation;
using Casp.Problems;
using Casp.Verifiers;

namespace Casp.Endpoints;

/// <summary>
/// Holds a server's failure back until every response that came before it has reached the verifier. A collector drops
/// those that have not, and they may have cost money.
/// </summary>
internal sealed class VerdictBarrier(IResponder responder, IVerifier verifier) : IResponder, IVerifier
{
    private int _waiting;

    public void Respond(
        IReadOnlyList<ResponseRequest> requests,
        double temperature,
        Action<Problem, int, Response> done,
        CancellationToken cancel)
    {
        try
        {
            responder.Respond(requests, temperature, (problem, index, response) =>
            {
                Interlocked.Increment(ref _waiting);
                done(problem, index, response);
            }, cancel);
        }
        catch (Exception e) when (e is IOException or InputException)
        {
            SpinWait.SpinUntil(() => Volatile.Read(ref _waiting) == 0 || cancel.IsCancellationRequested);
            throw;
        }
    }

    public Verdict Verify(Problem problem, string response)
    {
        Interlocked.Decrement(ref _waiting);
        return verifier.Verify(problem, response);
    }
}
