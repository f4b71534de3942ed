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
    /// Sees each response with its tokens' statistics: the prompt, the sample's number, the temperature. If it is set,
    /// responses also carry their <see cref="Response.Bins"/>.
    /// </summary>
    public Action<Prompted, int, double, Episode>? Observe { get; set; }

    /// <summary>Says whether responses also keep their special tokens.</summary>
    public RewardSettings Reward { get; init; } = new();

    /// <summary>See <see cref="Sampler.Int8"/>.</summary>
    public bool Int8 { get; init; }

    /// <summary>See <see cref="Sampler.Distinct"/>.</summary>
    public bool Distinct { get; init; }

    /// <summary>One that samples as <c>casp eval</c> does.</summary>
    public static LocalResponder For(Policy policy, IEnumerable<Prompted> prompts, Settings settings, bool distinct) =>
        new(policy, prompts, settings.Rollout, settings.Seed)
        {
            Distinct = distinct,
            Reward = settings.Reward,
            Int8 = settings.Eval.Quantization == Quantization.Int8,
        };

    public void Respond(
        IReadOnlyList<ResponseRequest> requests,
        double temperature,
        Action<Problem, int, Response> done,
        CancellationToken cancel)
    {
        IGenerator generator = policy.Generator(
            settings with { Temperature = temperature, Distinct = Distinct },
            Int8,
            candidates: Observe is null ? 0 : CandidateStatistics.Ranks);
        SampleRequest[] draws = [.. requests.Select(ToDraw)];
        List<string>[] tried = [.. requests.Select(request => request.Tried.ToList())];
        var given = new int[requests.Count];
        generator.Sample(draws, (place, draw, episode) =>
        {
            ResponseRequest request = requests[place];
            Prompted prompt = _prompts[request.Problem];
            Response response = policy.Read(prompt, episode, Reward) with
            {
                Bins = Observe is null ? null : CandidateStatistics.BinsOf(episode.Tokens),
            };

            // A distinct group is drawn from its start, so it gives the stored tries again. They are known by their
            // texts and not by their places, since another batch may round differently.
            if (tried[place].Remove(response.Identity) || given[place] == request.Indices.Count)
            {
                return;
            }

            int index = request.Indices[Distinct ? given[place] : draw];
            given[place]++;
            Observe?.Invoke(prompt, index, temperature, episode);
            done(request.Problem, index, response);
        }, cancel);
    }

    private SampleRequest ToDraw(ResponseRequest request)
    {
        Prompted prompt = _prompts[request.Problem];
        int room = policy.Room(prompt, settings.MaxTokens);
        IEnumerable<int> indices = Distinct ? Enumerable.Range(0, request.Indices[^1] + 1) : request.Indices;
        return new SampleRequest(prompt.Ids, [.. indices.Select(index => new Draw(request.Seed(seed, index), room))])
        {
            Problem = request.Problem,
        };
    }
}
