using System.Text.RegularExpressions;
using Casp.Problems;

namespace Casp.Verifiers.Deciding;

/// <summary>Guesses which parts of a reward say what is right, from their names and from what they read.</summary>
internal static partial class RuleGuess
{
    private static readonly HashSet<string> FormWords =
    [
        "format", "formats", "formatted", "formatting", "tag", "tags", "xml", "xmlcount", "structure", "style",
        "syntax", "language", "think", "thinking", "reasoning", "length", "len", "brief", "brevity", "concise",
        "overlong", "cosine", "repetition", "penalty", "punishment", "bonus", "finished", "truncated",
    ];

    private static readonly HashSet<string> AnswerWords =
    [
        "answer", "answers", "solution", "solutions", "gold", "golds", "truth", "truths", "gt", "target", "targets",
        "label", "labels", "expected", "reference", "references", "test", "tests", "verification",
    ];

    /// <summary>The keywords that say nothing of the problem.</summary>
    private static readonly string[] ResponseKeywords =
    [
        "completions", "completion_ids", "truncated", "trainer_state", "log_metric", "log_extra", "solution_str",
        "solution_strs",
    ];

    /// <summary>The fittest part decides. Where it does not apply, the next that reads the row does.</summary>
    public static DecidingRule Of(IReadOnlyList<RewardPart> parts)
    {
        // Neither case needs a look at the functions, for which Python would have to start.
        if (parts.Count == 1 || parts.Any(IsBuiltIn))
        {
            return new DecidingRule([[parts.FirstOrDefault(IsBuiltIn) ?? parts[0]]]);
        }

        Fitness best = parts.Min(FitnessOf);
        List<RewardPart[]> steps = [];
        foreach (IGrouping<Fitness, RewardPart> equals in parts.GroupBy(FitnessOf).OrderBy(equals => equals.Key))
        {
            if (equals.Key == Fitness.Checks)
            {
                // Unsloth's check_answer gives partial credit above 1, which its check_numbers does not.
                steps.Add([.. equals]);
            }
            else if (equals.Key <= Fitness.ReadsRow || equals.Key == best)
            {
                steps.AddRange(equals.Select(part => new[] { part }));
            }
        }

        return new DecidingRule(steps);
    }

    /// <summary>The first part decides. Where it does not apply, the next that is not about form does.</summary>
    public static DecidingRule InOrder(IReadOnlyList<RewardPart> parts)
    {
        List<RewardPart[]> steps = [];
        foreach (RewardPart part in parts.Where((part, place) => place == 0 || FitnessOf(part) <= Fitness.ReadsRow))
        {
            steps.Add([part]);
            if (IsBuiltIn(part))
            {
                // It applies to every response.
                break;
            }
        }

        return new DecidingRule(steps);
    }

    public static Fitness FitnessOf(RewardPart part)
    {
        if (IsBuiltIn(part))
        {
            return Fitness.Verifier;
        }

        // Of a part in C#, only its name hints at what it reads.
        string[] reads = [.. (part.Verifier as IRewardFunction)?.KeywordsRead.Except(ResponseKeywords) ?? [part.Name]];
        string[] name = Words(part.Name);
        bool readsAnswer = reads.SelectMany(Words).Any(AnswerWords.Contains);
        bool saysRight = name.Any(word => RightWord().IsMatch(word));
        if (part.Weight < 0)
        {
            return Fitness.Penalty;
        }

        // TRL has a reasoning_accuracy_reward, but a correct_format is about form.
        if (name.Any(FormWords.Contains) && !(saysRight && readsAnswer))
        {
            return readsAnswer ? Fitness.Shapes : Fitness.Form;
        }

        if (saysRight)
        {
            return reads.Length > 0 ? Fitness.NamedForIt : Fitness.OnlyNamed;
        }

        if (readsAnswer)
        {
            return name.Contains("check") ? Fitness.Checks : Fitness.ReadsAnswer;
        }

        return reads switch
        {
            [] => Fitness.Blind,
            ["prompts"] => Fitness.ReadsPrompt,
            _ => Fitness.ReadsRow,
        };
    }

    /// <summary>A judge's opinion decides only where nothing checks the answer.</summary>
    private static bool IsBuiltIn(RewardPart part) =>
        part.Verifier is BuiltInVerifiers { Reward: null, Settings.Verifier: not VerifierNames.Judge };

    private static string[] Words(string name) =>
        [.. Word().Matches(name).Select(word => word.Value.ToLowerInvariant())];

    [GeneratedRegex("[A-Z]+(?![a-z])|[A-Z]?[a-z]+")]
    private static partial Regex Word();

    [GeneratedRegex(@"accura|\Acorrect|\Aacc\z")]
    private static partial Regex RightWord();
}
