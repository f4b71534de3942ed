using Casp.Problems;

namespace Casp.Verifiers.Logic;

/// <summary>Says why an answer does not solve one puzzle; null if it does.</summary>
internal delegate string? PuzzleRule(string answer);

/// <summary>SynLogic's 27 easy tasks: its format rule, then the task's own check of the text in answer tags.</summary>
internal sealed class SynLogicVerifier : IVerifier
{
    private const int MaxAnswerLength = 32_000;

    private static readonly string[] Tags = [Thinking.Open, Thinking.Close, "<answer>", "</answer>"];

    // Making a rule reads all that it needs from the row, so a broken row is refused before any response is seen.
    private static readonly Dictionary<string, Func<SynLogicGame, PuzzleRule>> Tasks = new()
    {
        ["arc_agi"] = StoredStructures.ArcAgi,
        ["boolean_expressions"] = StoredValues.BooleanExpressions,
        ["buggy_tables"] = StoredValues.BuggyTables,
        ["calcudoko"] = LatinSquares.Calcudoko,
        ["campsite"] = PlacementPuzzles.Campsite,
        ["cipher"] = StoredStructures.Cipher,
        ["cryptarithm"] = NumberPuzzles.Cryptarithm,
        ["dyck_language"] = StoredValues.DyckLanguage,
        ["dyck_language_errors"] = StoredValues.DyckErrors,
        ["dyck_language_reasoning_errors"] = StoredStructures.DyckReasoningErrors,
        ["futoshiki"] = LatinSquares.Futoshiki,
        ["math_path"] = NumberPuzzles.MathPath,
        ["mathador"] = NumberPuzzles.Mathador,
        ["number_wall"] = PlacementPuzzles.NumberWall,
        ["numbrix"] = NumberPuzzles.Numbrix,
        ["object_properties"] = StoredValues.ObjectProperties,
        ["operation"] = StoredValues.Operation,
        ["skyscraper_puzzle"] = LatinSquares.Skyscrapers,
        ["space_reasoning"] = StoredValues.SpaceReasoning,
        ["star_placement_puzzle"] = PlacementPuzzles.Stars,
        ["sudoku"] = LatinSquares.Sudoku,
        ["survo"] = NumberPuzzles.Survo,
        ["time_sequence"] = StoredStructures.TimeSequence,
        ["web_of_lies"] = StoredStructures.WebOfLies,
        ["word_sorting"] = StoredValues.WordSorting,
        ["word_sorting_mistake"] = StoredValues.WordSortingMistake,
        ["zebra_puzzle"] = StoredStructures.Zebra,
    };

    // These judge by the puzzle's rules, or by values in its metadata.
    private static readonly string[] IgnoringStoredAnswer =
    [
        "calcudoko", "campsite", "futoshiki", "math_path", "mathador", "number_wall", "numbrix", "skyscraper_puzzle",
        "star_placement_puzzle", "sudoku", "survo", "dyck_language", "dyck_language_errors",
        "dyck_language_reasoning_errors", "time_sequence",
    ];

    public Verdict Verify(Problem problem, string response)
    {
        PuzzleRule rule = RuleOf(problem);
        response = response.Trim();
        if (!IsWellFormed(response))
        {
            return new Verdict(false, "not in the format <think>...</think><answer>...</answer>, each tag once");
        }

        string answer = ResponseText.Tagged(response)!;
        if (answer.Length > MaxAnswerLength)
        {
            return new Verdict(false, "the answer is too long");
        }

        string? fault = rule(answer);
        return new Verdict(fault is null, fault ?? "solves the puzzle", answer);
    }

    public void Check(Problem problem) => RuleOf(problem);

    /// <summary>
    /// The stored answer in each wrapping that a task may ask for. None if the task never reads that answer, which may
    /// then be in any form.
    /// </summary>
    public static string[] Wrappings(Problem problem)
    {
        string gold = problem.Answer;
        if (gold.Length == 0 || IgnoringStoredAnswer.Contains(new SynLogicGame(problem).Task))
        {
            return [];
        }

        return [gold, $@"\boxed{{{gold}}}", $"```python\n{gold}\n```", $"[[\"{gold.Trim('[', ']')}\"]]"];
    }

    private static PuzzleRule RuleOf(Problem problem)
    {
        var game = new SynLogicGame(problem);
        return Tasks.TryGetValue(game.Task, out Func<SynLogicGame, PuzzleRule>? read)
            ? read(game)
            : throw new InputException(
                $"{problem.Label}: data_source '{game.Task}' is not one of SynLogic's 27 easy tasks. "
                + "Use the easy split, or leave this task's rows out.");
    }

    private static bool IsWellFormed(string response)
    {
        int[] places = [.. Tags.Select(tag => response.IndexOf(tag, StringComparison.Ordinal))];
        return Tags.All(tag => response.AsSpan().Count(tag) == 1)
            && places.SequenceEqual(places.Order())
            && places[0] == 0
            && response.EndsWith(Tags[^1], StringComparison.Ordinal);
    }
}
