using Casp.Environments;
using Casp.Problems;
using Casp.Verifiers;

namespace Casp.Evaluation;

/// <summary>The samples of a problem that are still missing, by their numbers.</summary>
internal sealed record ResponseRequest(Problem Problem, IReadOnlyList<int> Indices)
{
    /// <summary>With distinct tries, the texts of those that are there already, which must not come again.</summary>
    public IReadOnlyList<string> Tried { get; init; } = [];

    /// <summary>
    /// Names a sample's random stream, so that it is the same whenever and with whatever it is drawn.
    /// </summary>
    public ulong Seed(long seed, int index) => RandomStream.Seed($"eval/{Problem.Benchmark}/{Problem.Id}", seed, index);
}

/// <summary>A model's answer.</summary>
/// <param name="Text">What the verifier sees.</param>
/// <param name="Tokens">Its length, if known.</param>
/// <param name="Finished">False if it was cut off at the limit.</param>
internal sealed record Response(string Text, int? Tokens, bool Finished)
{
    /// <summary>Null for a server's response.</summary>
    public int[]? Ids { get; init; }

    /// <summary>Null unless <c>reward.special_tokens</c> asks for it.</summary>
    public string? WithSpecialTokens { get; init; }

    /// <summary>Whether it is a distinct try after which no other response is possible.</summary>
    public bool IsLastPossible { get; init; }

    /// <summary>Its tokens' share of the <see cref="CandidateStatistics"/>, if those are being collected.</summary>
    public long[][]? Bins { get; init; }

    /// <summary>Null unless the model had tools or an environment.</summary>
    public Transcript? Transcript { get; init; }

    /// <summary>What tells it from other distinct tries.</summary>
    public string Identity => Transcript?.ToString() ?? Text;

    /// <summary>What a reward is asked about this response, at a point of training or outside it.</summary>
    public RewardRequest ToRequest(Problem problem, TrainingPoint point = default) => new(problem, Text)
    {
        TextWithSpecialTokens = WithSpecialTokens,
        Step = point.Step,
        MaxSteps = point.MaxSteps,
        Epoch = point.Epoch,
        TokenIds = Ids,
        Tokens = Tokens,
        Finished = Finished,
        Transcript = Transcript,
    };
}

/// <summary>How far a run has come: steps done, steps planned, and passes over its problems done.</summary>
internal readonly record struct TrainingPoint(int Step, int MaxSteps, double Epoch);

/// <summary>A model under evaluation, in this process or behind a server.</summary>
internal interface IResponder
{
    /// <summary>
    /// Calls <paramref name="done"/> once for each sample, from one thread at a time, with the problem, the sample's
    /// number and the response. If any sample cannot be had, this throws: it is never scored as wrong.
    /// </summary>
    void Respond(
        IReadOnlyList<ResponseRequest> requests,
        double temperature,
        Action<Problem, int, Response> done,
        CancellationToken cancel);
}
