using System.Text.RegularExpressions;
using Casp.Problems;

namespace Casp.Verifiers.Code;

/// <summary>Spots a problem that allows several right outputs, while its tests accept only the stored one.</summary>
internal static partial class SeveralOutputs
{
    /// <summary>The words of the statement that allow them; null if there are none.</summary>
    public static string? AllowedBy(Problem problem)
    {
        Match words = problem.Asked.Select(turn => Permission().Match(turn.Content))
            .FirstOrDefault(match => match.Success, Match.Empty);
        if (!words.Success)
        {
            return null;
        }

        // A script may check the output's properties, and EvalPlus has its own rules for such tasks.
        TestSuite tests = TestColumns.Read(problem);
        return tests.Script.Length == 0 && tests.Rules != Rules.EvalPlus ? words.Value : null;
    }

    [GeneratedRegex(
        @"\b(?:(?:print|output|return|find) any(?: one)?(?: of\b| (?:valid|such|possible|suitable|correct|optimal)\b"
        + @"| (?:answer|solution)\b|(?=\s*[.,)]))"
        + @"|any (?:of them|one of them|(?:valid |such |correct )?(?:answer|solution|one)) (?:is|will be|would be) "
        + "(?:accept|consider|fine|correct)"
        + @"|(?:print|output|return)\b[^.\n]{0,60} in (?:any|arbitrary) order)|输出任意",
        RegexOptions.IgnoreCase)]
    private static partial Regex Permission();
}
