using System.Globalization;
using System.Text.RegularExpressions;

namespace Casp.Verifiers.Judging;

/// <summary>A judge's verdict.</summary>
/// <param name="Score">From 0 to 1.</param>
/// <param name="Explanation">What the judge says besides, without its thinking.</param>
internal sealed partial record JudgeReply(double Score, string Explanation)
{
    /// <summary>
    /// Reads the last score that carries the prompt's <see cref="JudgePrompt.Code"/>. Null if there is none outside
    /// the judge's thinking, or if the rest of its line is anything but one number from 0 to 1.
    /// </summary>
    public static JudgeReply? Read(string reply, string code)
    {
        // Only a tag at the very start opens a thought. A later one may be quoted from the response.
        int close = reply.LastIndexOf(Thinking.Close, StringComparison.Ordinal);
        if (close < 0 && reply.AsSpan().TrimStart().StartsWith(Thinking.Open, StringComparison.Ordinal))
        {
            return null;
        }

        string said = close < 0 ? reply : reply[(close + Thinking.Close.Length)..];
        string marker = $"SCORE-{code}";
        int start = said.LastIndexOf(marker, StringComparison.OrdinalIgnoreCase);
        if (start < 0 || Number().Match(said, start + marker.Length) is not { Success: true } found)
        {
            return null;
        }

        double score = double.Parse(found.Groups["number"].ValueSpan, CultureInfo.InvariantCulture);
        string explanation = said[..start].TrimEnd('*', '_', '`', '#', ' ') + said[(found.Index + found.Length)..];
        return score <= 1 ? new JudgeReply(score, explanation.Trim()) : null;
    }

    // Judges like to set the line in Markdown's bold or code.
    [GeneratedRegex(@"\G[*_` ]*:[*_`\s]*(?<number>[0-9]+(?:\.[0-9]+)?|\.[0-9]+)[*_`. \t\r]*(?:\n|\z)")]
    private static partial Regex Number();
}
