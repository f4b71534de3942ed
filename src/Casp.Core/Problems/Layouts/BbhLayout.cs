using System.Text.RegularExpressions;

namespace Casp.Problems.Layouts;

/// <summary>BIG-Bench Hard. Its columns are too common to tell by, so the file or the source must say.</summary>
internal sealed partial record BbhLayout() : Layout(VerifierNames.Bbh)
{
    private const string Instruction = "Think step by step, then end with \"So the answer is ...\".";

    /// <summary>Whether a path names BBH or one of its tasks.</summary>
    public static bool IsNamedIn(string path)
    {
        string[] parts = Path.GetFullPath(path).Split(Path.DirectorySeparatorChar);
        return parts.SkipLast(1).TakeLast(2).Append(DataPaths.Stem(path)).Any(Bbh().IsMatch);
    }

    public override string Complete(Row row, string question) =>
        question.Contains("So the answer is", StringComparison.Ordinal)
            ? base.Complete(row, question)
            : $"{question}\n\n{Instruction}";

    protected override RowOrigin? Recognize(Row row, bool inBbhFile) =>
        (inBbhFile && row.Has("target")) || Bbh().IsMatch(Source(row)) ? new("BBH") : null;

    [GeneratedRegex(
        @"(?<![a-z])(bbh|big.?bench.?hard)(?![a-z])|^(boolean_expressions|causal_judgement|date_understanding"
        + "|disambiguation_qa|dyck_languages|formal_fallacies|geometric_shapes|hyperbaton|movie_recommendation"
        + "|(logical_deduction|tracking_shuffled_objects)_(three|five|seven)_objects|multistep_arithmetic_two|navigate"
        + "|object_counting|penguins_in_a_table|reasoning_about_colored_objects|ruin_names|snarks|sports_understanding"
        + "|salient_translation_error_detection|temporal_sequences|web_of_lies|word_sorting)$",
        RegexOptions.IgnoreCase)]
    private static partial Regex Bbh();
}
