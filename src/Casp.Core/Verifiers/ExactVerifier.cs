using Casp.Problems;
using Casp.Verifiers.Logic;

namespace Casp.Verifiers;

/// <summary>
/// Accepts a response that is the expected text and nothing else: as a whole, after <c>&lt;/think&gt;</c>, or in its
/// last answer tags. White space at either end is ignored; case is not.
/// </summary>
internal sealed class ExactVerifier : IVerifier
{
    public Verdict Verify(Problem problem, string response)
    {
        Check(problem);
        string gold = problem.Answer.Trim();
        string visible = ResponseText.AfterThinking(response);
        string answer = ResponseText.Tagged(visible) ?? visible;
        if (answer == gold || visible == gold || response.Trim() == gold)
        {
            return new Verdict(true, "equals the expected text", gold);
        }

        return answer.Length == 0
            ? new Verdict(false, "no answer found")
            : new Verdict(false, "differs from the expected text", answer);
    }

    public void Check(Problem problem)
    {
        if (string.IsNullOrWhiteSpace(problem.Answer))
        {
            throw new InputException(
                $"{problem.Label}: the answer is empty. The exact verifier needs the expected text in every row.");
        }
    }
}
