using Casp.Environments;
using Casp.Problems;

namespace Casp.Verifiers;

/// <summary>Takes the environment's own reward. An episode is right if that reaches the threshold.</summary>
internal sealed class EnvironmentVerifier(double threshold) : IVerifier
{
    private const string Name = VerifierNames.Environment;

    /// <summary>The verdict on an episode whose environment crashed, which no verifier is asked about.</summary>
    public static Verdict? OfCrash(RewardRequest request) => request.Transcript is { Ending: Ending.Crashed } crashed
        ? new Verdict(false, $"the environment crashed: {crashed.Fault}") { Unscored = true }
        : null;

    /// <summary>As in TRL, an environment's reward is one more part of any other, unless it is one already.</summary>
    public static Verdict AddTo(Verdict verdict, RewardRequest request)
    {
        if (request.Transcript?.Reward is not double reward || verdict.Parts?.ContainsKey(Name) == true)
        {
            return verdict;
        }

        return verdict with
        {
            Reward = (verdict.Unscored ? 0 : verdict.Reward) + reward,
            Unscored = false,
            Parts = new Dictionary<string, double>(verdict.Parts ?? new Dictionary<string, double>())
            {
                [Name] = reward,
            },
        };
    }

    public Verdict Verify(Problem problem, string response) => Verify(new RewardRequest(problem, response));

    public Verdict Verify(RewardRequest request)
    {
        if (request.Transcript is null)
        {
            throw new InputException(
                "The reward is the environment's, but there is none. Name it with "
                + $"{Spelling.Of("--environment", "tools.environment")}, or choose another verifier.");
        }

        return request.Transcript.Reward is double reward
            ? new Verdict(reward >= threshold, "by the environment")
            {
                Reward = reward,
                Parts = new Dictionary<string, double> { [Name] = reward },
            }
            : new Verdict(false, "the environment gave no reward") { Unscored = true };
    }
}
