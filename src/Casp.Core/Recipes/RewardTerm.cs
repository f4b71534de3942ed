using System.Globalization;
using System.Text.RegularExpressions;

namespace Casp.Recipes;

/// <summary>What one <c>--reward</c> says, such as <c>rewards.py:format=0.5</c> or <c>math</c>.</summary>
/// <param name="Source">A Python file or module; null for a built-in verifier.</param>
/// <param name="Name">The function's name, or the verifier's.</param>
/// <param name="Weight">What its value is multiplied by.</param>
internal sealed partial record RewardTerm(string? Source, string Name, double Weight)
{
    /// <summary>Stands for the verifier that would be used if no reward were given.</summary>
    public const string DataVerifier = "verifier";

    /// <summary>What stands in the brackets of <c>NAME(limit=20)</c>, for Python to read, or null.</summary>
    public string? Arguments { get; init; }

    public bool IsFile => Source?.EndsWith(".py", StringComparison.Ordinal) == true;

    public static RewardTerm Parse(string text)
    {
        Match match = Call().Match(text.Trim()) is { Success: true } call ? call : Form().Match(text.Trim());
        double weight = 1;
        if (!match.Success || (match.Groups["weight"] is { Success: true } given
            && !(double.TryParse(given.Value, NumberStyles.Float, CultureInfo.InvariantCulture, out weight)
                && double.IsFinite(weight))))
        {
            string cure = text.Count('(') == text.Count(')')
                ? ""
                : " In a list, put quotes around a reward whose arguments have commas.";
            throw new InputException(
                $"'{text}' is not a reward. Write FILE.py:FUNCTION, MODULE:FUNCTION or the name of a built-in "
                + "verifier, and after it any (ARGUMENTS) and =WEIGHT, such as rewards.py:format=0.5 or "
                + $"rewards.py:brief(limit=20).{cure}");
        }

        // verl calls compute_score unless it is told another name.
        return new RewardTerm(
            match.Groups["source"] is { Success: true } source ? source.Value : null,
            match.Groups["name"] is { Success: true } name ? name.Value : "compute_score",
            weight)
        {
            Arguments = match.Groups["arguments"].Value.Trim() is { Length: > 0 } arguments ? arguments : null,
        };
    }

    /// <summary>The same term with its file's path changed.</summary>
    public static string Moved(string text, Func<string, string> move) => Parse(text) is { IsFile: true } term
        ? move(term.Source!) + text.Trim()[term.Source!.Length..]
        : text;

    [GeneratedRegex(
        @"\A(?:(?<source>.+\.py)(?::(?<name>\w[\w.]*))?|(?<source>\w[\w.]*):(?<name>\w[\w.]*)|(?<name>\w+))"
        + @"(?:=(?<weight>[^=]+))?\z")]
    private static partial Regex Form();

    /// <summary>The arguments may name a Python file too, so the source is the shortest that fits.</summary>
    [GeneratedRegex(
        @"\A(?:(?<source>\w[\w.]*):(?<name>\w[\w.]*)(?<!\.py)|(?<source>.+?\.py)(?::(?<name>\w[\w.]*))?)"
        + @"\((?<arguments>.*)\)(?:=(?<weight>[^=]+))?\z",
        RegexOptions.Singleline)]
    private static partial Regex Call();
}
