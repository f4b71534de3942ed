using Casp.Problems;
using Casp.Recipes;
using Casp.Sampling;

namespace Casp.Evaluation;

/// <summary>Answers an evaluation's requests with a model in this process.</summary>
internal sealed class LocalResponder(Policy policy, IEnumerable<Prompted> prompts, RolloutSettings settings, long seed)
    : IResponder
{
    private readonly Dictionary<Problem, Prompted> _prompts = prompts.ToDictionary(prompt => prompt.Problem);

    /// <summary>
    /// Sees each response with its tokens' statistics: the prompt, the sample's number, the temperature.
    /// </summary>
    public Action<Prompted, int, double, Rollout>? Observe { get; init; }

    /// <summary>Says whether responses also keep their special tokens.</summary>
    public RewardSettings Reward { get; init; } = new();

    /// <summary>See <see cref="Sampler.Int8"/>.</summary>
    public bool Int8 { get; init; }

    public void Respond(
        IReadOnlyList<ResponseRequest> requests,
        double temperature,
        Action<Problem, int, Response> done,
        CancellationToken cancel)
    {
        var sampler = new Sampler(policy, settings with { Temperature = temperature })
        {
            Candidates = Observe is null ? 0 : CandidateStatistics.Ranks,
            Int8 = Int8,
        };
        SampleRequest[] draws =
        [
            .. requests.Select(request =>
            {
                Prompted prompt = _prompts[request.Problem];
                int room = policy.Room(prompt, settings.MaxTokens);
                return new SampleRequest(
                    prompt.Ids, [.. request.Indices.Select(i => new Draw(request.Seed(seed, i), room))]);
            }),
        ];
        sampler.Sample(draws, (request, draw, rollout) =>
        {
            (Problem problem, int index) = (requests[request].Problem, requests[request].Indices[draw]);
            Observe?.Invoke(_prompts[problem], index, temperature, rollout);
            done(problem, index, policy.Read(_prompts[problem], rollout, Reward));
        }, cancel);
    }
}
