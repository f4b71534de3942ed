using System.Globalization;
using System.Text.RegularExpressions;
using Casp.Problems;

namespace Casp.Verifiers.Mathematics;

/// <summary>Finds a response's final answer and compares it with the gold.</summary>
internal sealed partial class MathVerifier : IVerifier
{
    public void Check(Problem problem)
    {
        if (string.IsNullOrWhiteSpace(problem.Answer))
        {
            throw new InputException($"{problem.Label}: the answer is empty. Fill it in or remove the row.");
        }
    }

    public Verdict Verify(Problem problem, string response)
    {
        string text = response.Split("</think>")[^1];
        if (text.Contains("<think>", StringComparison.Ordinal))
        {
            return new Verdict(false, "the thinking never ends");
        }

        string? answer = BoxedAnswer.Last(text);
        if (answer is null && Number().Matches(text) is [.., var last])
        {
            if (Alternative().IsMatch(text.AsSpan(0, last.Index)))
            {
                return new Verdict(false, "offers several answers", last.Value);
            }

            answer = last.Value;
        }

        if (answer is null)
        {
            return new Verdict(false, "no final answer");
        }

        string gold = problem.Answer.Trim('$', ' ');
        bool same = answer == gold || (Value(answer) is { } value && value == Value(gold));
        return new Verdict(same, same ? "equal" : "a different value", answer);
    }

    private static decimal? Value(string text) =>
        decimal.TryParse(text, NumberStyles.Number, CultureInfo.InvariantCulture, out decimal value) ? value : null;

    [GeneratedRegex(@"(?:(?<![\w)])-)?[0-9]+(?:,[0-9]{3}(?![0-9]))*(?:\.[0-9]+)?")]
    private static partial Regex Number();

    [GeneratedRegex(@"[0-9],? or $", RegexOptions.RightToLeft)]
    private static partial Regex Alternative();
}
