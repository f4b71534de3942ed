using Casp.Evaluation;
using Casp.Problems;
using Casp.Recipes;
using Casp.Sampling;

namespace Casp.Inference;

/// <summary>
/// Answers a solver's requests as jobs of a <see cref="ModelServer"/>. The responses are handed over on the caller's
/// thread once the job has ended, so that a verifier may itself ask the same model.
/// </summary>
internal sealed class ServerResponder(ModelServer server, Prompted[] prompts, Settings settings, bool distinct)
    : IResponder
{
    public void Respond(
        IReadOnlyList<ResponseRequest> requests,
        double temperature,
        Action<Problem, int, Response> done,
        CancellationToken cancel)
    {
        List<(Problem Problem, int Index, Response Response)> Sample(Policy policy, CancellationToken stop)
        {
            List<(Problem, int, Response)> responses = [];
            policy.Model.Longest = policy.Longest(prompts, settings.Rollout.MaxTokens);
            LocalResponder.For(policy, prompts, settings, distinct).Respond(
                requests, temperature, (problem, index, response) => responses.Add((problem, index, response)), stop);
            return responses;
        }

        server.RunAsync(Sample, cancel).Await().ForEach(each => done(each.Problem, each.Index, each.Response));
    }
}
