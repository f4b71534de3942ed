using Casp.Problems;
using Casp.Verifiers;
using Casp.Verifiers.Deciding;
using Casp.Verifiers.Logic;

namespace Casp.Solving;

/// <summary>Tells a check, which may choose among responses, from a verifier that compares them with a gold.</summary>
internal static class Checks
{
    /// <summary>SynLogic's other tasks compare with an answer that the row stores.</summary>
    private static readonly string[] PuzzlesWithRules =
    [
        "calcudoko", "campsite", "futoshiki", "math_path", "mathador", "number_wall", "numbrix", "skyscraper_puzzle",
        "star_placement_puzzle", "sudoku", "survo",
    ];

    /// <summary>The names by which reward functions ask for a gold.</summary>
    private static readonly HashSet<string> GoldKeywords =
        new([.. ColumnNames.Answer, "solution", "ground_truths", "reward_model"], ColumnNames.Comparer);

    /// <summary>
    /// Whether the verdict on a response to this problem owes nothing to a gold. The user's own reward is given the
    /// whole row, so where that has a gold, the reward is a check only if it is known not to read it.
    /// </summary>
    public static bool NeedsNoGold(IVerifier verifier, Problem problem) => verifier switch
    {
        BuiltInVerifiers { Reward: RecipeReward reward } => NeedsNoGold(reward.Sum, problem),
        BuiltInVerifiers builtIn when builtIn.NameFor(problem) == VerifierNames.Judge =>
            !builtIn.Settings.Judge.ShowsReference || problem.Answer.Length == 0,
        BuiltInVerifiers builtIn when builtIn.NameFor(problem) != VerifierNames.Command =>
            HasRules(builtIn.NameFor(problem), problem),
        WeightedReward sum => sum.Rule.Steps.All(step => step.All(part => NeedsNoGold(part.Verifier, problem))),
        _ when HasRules(problem.Verifier, problem) => true,
        IRewardFunction function => !function.KeywordsRead.Any(keyword => GivesGold(keyword, problem)),
        _ => !HasGold(problem),
    };

    /// <summary>Whether the row has an expected answer or a worked solution.</summary>
    public static bool HasGold(Problem problem) =>
        !string.IsNullOrWhiteSpace(problem.Answer) || problem.Solution is not null
        || problem.Verifier is VerifierNames.SynLogic;

    private static bool HasRules(string verifier, Problem problem) => verifier switch
    {
        VerifierNames.Code or VerifierNames.Countdown or VerifierNames.Schema or VerifierNames.Environment => true,
        VerifierNames.SynLogic => PuzzlesWithRules.Contains(new SynLogicGame(problem).Task),
        _ => false,
    };

    private static bool GivesGold(string keyword, Problem problem)
    {
        if (GoldKeywords.Contains(keyword))
        {
            return true;
        }

        if (keyword == "*" || ColumnNames.Solution.Concat(ColumnNames.DoubtfulAnswer).Contains(keyword))
        {
            return HasGold(problem);
        }

        // The user may have named any column as the answer's.
        return problem.Answer.Length > 0 && problem.Fields.TryGetValue(keyword, out var cell)
            && CellText.PlainNumber(CellText.Of(cell).Trim()) == problem.Answer;
    }
}
