using System.Text.Json;
using System.Text.RegularExpressions;
using Casp.Problems;
using Casp.Problems.Calls;
using Casp.Problems.Layouts;
using Casp.Verifiers.Data;
using Casp.Verifiers.Logic;
using Casp.Verifiers.Mathematics;
using Casp.Verifiers.Words;

namespace Casp.Verifiers;

/// <summary>Writes responses from a problem's gold, right ones and wrong ones, to try its verifier on.</summary>
internal static partial class GoldForms
{
    /// <summary>The ways in which a perfect response could give the gold. One of them must be accepted.</summary>
    public static string[] Ideal(string verifier, Problem problem) => verifier switch
    {
        VerifierNames.Calls => [Called(CallsVerifier.Gold(problem))],
        VerifierNames.Json or VerifierNames.Fields => [Tagged(JsonVerifier.Gold(problem).GetRawText())],
        VerifierNames.Sql => [Tagged(problem.Answer)],
        VerifierNames.SynLogic => [.. SynLogicVerifier.Wrappings(problem).Select(Tagged)],
        _ => Giving(verifier, Short(verifier, problem)),
    };

    /// <summary>What models write, and what the prompt asks for. Each of them must be accepted.</summary>
    public static IEnumerable<string> Usual(string verifier, Problem problem)
    {
        if (verifier is VerifierNames.Json or VerifierNames.Fields)
        {
            return [$"Here it is:\n```json\n{JsonVerifier.Gold(problem).GetRawText()}\n```"];
        }

        string gold = verifier == VerifierNames.Math ? GoldRepair.Apply(problem.Answer) : Short(verifier, problem);
        return verifier switch
        {
            VerifierNames.Math when TextGolds.IsText(gold, Echo.Question(problem) ?? "") =>
                [$"The answer is **{gold}**.", $@"\boxed{{\text{{{gold}}}}}", .. Requested(problem, gold)],
            VerifierNames.Math => [$"So the answer is {gold}.", .. Requested(problem, gold)],
            VerifierNames.Text or VerifierNames.Label or VerifierNames.Choice =>
                [gold, $"The answer is {gold.TrimEnd('.')}.", $"**Answer:** {gold}", .. Requested(problem, gold)],
            VerifierNames.Exact or VerifierNames.Bbh => Requested(problem, gold),
            _ => [],
        };
    }

    /// <summary>Responses that differ from the gold in what matters. Each of them must be refused.</summary>
    public static string[] Wrong(string verifier, Problem problem)
    {
        switch (verifier)
        {
            case VerifierNames.Schema:
                return ["{}"];
            case VerifierNames.Calls:
                return [Called([.. CallsVerifier.Gold(problem), new("another_tool", JsonElement.Parse("{}"))])];
            case VerifierNames.Json or VerifierNames.Fields:
                return Changed(JsonVerifier.Gold(problem).GetRawText()) is { } data ? [Tagged(data)] : [];
            case VerifierNames.Knights:
                return Giving(verifier, Role().Replace(problem.Answer, Opposite, 1));
            case VerifierNames.Choice:
                return OtherOption(problem) is { } letter ? Giving(verifier, letter) : [];
            default:
                string gold = Short(verifier, problem);
                string? other = verifier == VerifierNames.Label ? OtherLabel(problem, gold) : null;
                return (other ?? Changed(gold)) is { } changed ? Giving(verifier, changed) : [];
        }
    }

    private static string[] Giving(string verifier, string answer) => verifier switch
    {
        VerifierNames.Math or VerifierNames.Choice => [$@"\boxed{{{answer}}}", Tagged(answer)],
        VerifierNames.Bbh => [$"So the answer is {answer}."],
        VerifierNames.Text or VerifierNames.Label or VerifierNames.Knights or VerifierNames.Exact => [Tagged(answer)],
        _ => [],
    };

    /// <summary>The gold without any reason that the verifier leaves aside.</summary>
    private static string Short(string verifier, Problem problem) => verifier switch
    {
        VerifierNames.Label => string.Join(", ", LabelSet.LabelsOf(problem.Answer, problem.StoredAnswer)),
        VerifierNames.Text or VerifierNames.Bbh => GoldAnswer.WithoutReason(problem.Answer),
        _ => problem.Answer,
    };

    private static string Tagged(string answer) => $"<answer>{answer}</answer>";

    private static string Called(IReadOnlyList<ToolCall> calls) =>
        calls.Count == 0 ? "No tool fits." : $"<tool_call>\n{CallsVerifier.Spell(calls)}\n</tool_call>";

    private static IEnumerable<string> Requested(Problem problem, string gold)
    {
        string prompt = string.Join('\n', problem.Asked.Select(turn => turn.Content));
        if (RequestedTag().Matches(prompt) is [.., var tag])
        {
            yield return $"<{tag.Groups["name"].Value}>{gold}</{tag.Groups["name"].Value}>";
        }
        else if (prompt.Contains(@"\boxed", StringComparison.Ordinal) && BoxedAnswer.Last($@"\boxed{{{gold}}}") == gold)
        {
            yield return $@"\boxed{{{gold}}}";
        }
        else if (RequestedJson().IsMatch(prompt))
        {
            yield return JsonSerializer.Serialize(new { answer = gold }, StoredFormat.Compact);
        }
    }

    /// <summary>The text with another first number, or else another first word. Null if it has neither.</summary>
    private static string? Changed(string gold)
    {
        if (Digit().Match(gold) is { Success: true } digit)
        {
            return gold.Remove(digit.Index, 1).Insert(digit.Index, digit.Value == "7" ? "4" : "7");
        }

        if (GoldAnswer.IsTruth(gold))
        {
            return gold[0] is 'y' or 'Y' or 't' or 'T' ? "No" : "Yes";
        }

        return Letter().Match(gold) is { Success: true } letter
            ? gold.Remove(letter.Index, 1).Insert(letter.Index, letter.Value is "q" or "Q" ? "z" : "q")
            : null;
    }

    private static string Opposite(Match role) =>
        role.Value.Equals("knight", StringComparison.OrdinalIgnoreCase) ? "knave" : "knight";

    private static string? OtherLabel(Problem problem, string gold) => problem.Labels?.FirstOrDefault(label =>
        !GoldAnswer.IsTruth(label) && !new ShortText("").AreEqual(label, gold));

    private static string? OtherOption(Problem problem)
    {
        if (ChoiceQuestion.Of(problem, certain: true) is not { } question)
        {
            return null;
        }

        // Published sets sometimes list the right text twice.
        return question.Options.Index()
            .Where(option => question.Right.All(right => question.Options[right] != option.Item))
            .Select(option => ListedOptions.Letter(option.Index))
            .FirstOrDefault();
    }

    [GeneratedRegex("knight|knave", RegexOptions.IgnoreCase)]
    private static partial Regex Role();

    // Not a digit of a subscript or of an escape in JSON.
    [GeneratedRegex(@"(?<!_\{?[0-9]*|\\u[0-9a-fA-F]{0,3})[0-9]")]
    private static partial Regex Digit();

    // Not a letter of a LaTeX command or of an article.
    [GeneratedRegex(@"(?<![\\\p{L}])(?!(?i:the|an?) )\p{L}")]
    private static partial Regex Letter();

    [GeneratedRegex(@"<(?<name>\w*(?:answer|solution|label)\w*)>[^<]{0,80}</\k<name>>", RegexOptions.IgnoreCase)]
    private static partial Regex RequestedTag();

    [GeneratedRegex("""\bJSON\b[^.\n]{0,80}["'`]answer["'`]|\{\s*"answer"\s*:""", RegexOptions.IgnoreCase)]
    private static partial Regex RequestedJson();
}
