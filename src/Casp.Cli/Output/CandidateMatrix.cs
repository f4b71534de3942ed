using Casp.Evaluation;

namespace Casp.Cli.Output;

/// <summary>
/// The paper's candidate matrix as text: a line for each position, with the candidates up to 95% of the mass and the
/// token that was taken marked.
/// </summary>
internal static class CandidateMatrix
{
    private const int BarWidth = 10;

    public static string Draw(IReadOnlyList<TracedToken> tokens)
    {
        int width = Math.Max(5, tokens.Max(token => Name(token.Id, token.Text).Length));
        string header = $"{"token".PadRight(width)}  {"probability",-BarWidth - 7}  entropy  candidates (▸ taken)";
        return string.Join('\n', tokens.Select(token => Line(token, width)).Prepend(header));
    }

    private static string Name(int id, string? text) =>
        string.IsNullOrEmpty(text) ? $"#{id}" : $"'{Terminal.Inline(text, 16)}'";

    private static string Line(TracedToken token, int width)
    {
        double probability = Math.Exp(token.Logprob);
        string bar = new string('█', (int)Math.Round(probability * BarWidth)).PadRight(BarWidth, '·');
        IEnumerable<string> cells =
            from candidate in token.Leading()
            let mark = candidate.Id == token.Id ? "▸" : " "
            select $"{mark}{Name(candidate.Id, candidate.Text)} {Math.Exp(candidate.Logprob):0%}".PadRight(18);
        return $"{Name(token.Id, token.Text).PadRight(width)}  {bar} {probability,6:0.0%}  {token.Entropy,7:F3}  "
            + string.Join(' ', cells).TrimEnd();
    }
}
