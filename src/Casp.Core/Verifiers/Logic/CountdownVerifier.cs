using System.Text.Json;
using System.Text.RegularExpressions;
using Casp.Problems;
using Casp.Verifiers.Mathematics;

namespace Casp.Verifiers.Logic;

/// <summary>
/// Countdown: make the target from the given numbers, each used exactly once, with <c>+ - * /</c>. The answer is one
/// expression, or steps such as <c>3+5=8, 8*2=16</c>.
/// </summary>
internal sealed partial class CountdownVerifier : IVerifier
{
    public Verdict Verify(Problem problem, string response)
    {
        (List<Rational> numbers, Rational target) = Read(problem);
        string visible = ResponseText.AfterThinking(response);
        string tagged = ResponseText.Tagged(visible) ?? visible;
        string[] lines = ClosingArithmetic(Unboxed(tagged));
        if (lines.Length == 0)
        {
            return new Verdict(false, "no expression or steps found");
        }

        string? fault = ExpressionFault(lines[^1], numbers, target);
        string all = string.Join(", ", lines);
        string[] steps = all.Split([',', ';'], StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);
        if (fault is null || steps.Length < 2 || !steps[^1].Contains('='))
        {
            return new Verdict(fault is null, fault ?? "the expression makes the target", lines[^1]);
        }

        fault = CountdownSteps.Fault(steps, numbers, target);
        return new Verdict(fault is null, fault ?? "the steps make the target", all);
    }

    public void Check(Problem problem) => Read(problem);

    private static (List<Rational> Numbers, Rational Target) Read(Problem problem)
    {
        string listed = (Find(problem, "nums") ?? Find(problem, "numbers"))?.ToString() ?? "";
        string[] items = listed.Split([.. "[](),;\" \t\r\n"], StringSplitOptions.RemoveEmptyEntries);
        List<Rational> numbers = [.. items.Select(Numerals.Number).OfType<Rational>()];
        if (numbers.Count == 0 || numbers.Count < items.Length || numbers.Any(number => number.Sign < 0))
        {
            throw new InputException(
                $"{problem.Label}: Countdown needs a column 'nums' or 'numbers' that lists numbers of 0 or more, "
                + "such as [3, 5, 2].");
        }

        Rational target = Numerals.Number(Find(problem, "target")?.ToString() ?? problem.Answer)
            ?? throw new InputException($"{problem.Label}: Countdown needs a number in the column 'target'.");
        return (numbers, target);
    }

    private static JsonElement? Find(Problem problem, string key) =>
        problem.Field(key) ?? problem.Field("reward_model", "ground_truth", key) ?? problem.Field("metadata", key);

    /// <summary>What the last box holds; if that is only a result, the working that leads up to it as well.</summary>
    private static string Unboxed(string text) => BoxedAnswer.All(text) switch
    {
        [.., { Content: { } held } box] => Numerals.Number(held) is null ? held : text[..box.Start] + held,
        _ => text,
    };

    /// <summary>The unbroken run of arithmetic lines that ends the text, without their labels.</summary>
    private static string[] ClosingArithmetic(string text)
    {
        IEnumerable<string> closing = Enumerable.Reverse(ResponseText.Lines(text))
            .Select(line => Label().Replace(Arithmetic.Plain(line), "").TrimEnd('.', ' '))
            .Select(line => line.EndsWith("**", StringComparison.Ordinal) ? line.Trim('*', ' ') : line)
            .Where(line => line.Length > 0)
            .TakeWhile(line => !line.Replace(@"\frac", "").Any(char.IsLetter));
        return [.. closing.Reverse()];
    }

    [GeneratedRegex(
        @"^(?:(?:[0-9]{1,2}[.)]|[-*•]) +(?=[0-9(])"
        + @"|[\p{L} ,'*#]{1,80}(?:(?<=step )[0-9]{1,2}:|:|\bis\b:?)(?:\*\* )? *)",
        RegexOptions.IgnoreCase)]
    private static partial Regex Label();

    private static string? ExpressionFault(string line, List<Rational> numbers, Rational target)
    {
        if (line.Length > Arithmetic.MaxLength)
        {
            return "the expression is too long";
        }

        string[] sides = line.Split('=');
        string expression = sides.Length == 2 && Numerals.Number(sides[0]) == target ? sides[1] : sides[0];
        return Arithmetic.Evaluate(expression).FaultAsSolution(numbers, "+-*/", target)
            ?? (sides.All(side => Arithmetic.Evaluate(side).Value == target) ? null : "states a false equation");
    }
}
