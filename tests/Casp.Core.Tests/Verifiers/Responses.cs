using Casp.Problems;
using Casp.Verifiers;

namespace Casp.Core.Tests.Verifiers;

/// <summary>Checks verdicts on lists of responses, in which ¦ parts two and ⏎ is a line break.</summary>
internal static class Responses
{
    public static void Judge(Problem problem, string right, string wrong)
    {
        using var verifier = new BuiltInVerifiers();
        IEnumerable<string> Misjudged(string responses, bool expected) =>
            from response in responses.Split(" ¦ ")
            let verdict = verifier.Verify(problem, response.Replace('⏎', '\n'))
            where verdict.Correct != expected
            select $"{response} → {verdict}";

        string misjudged = string.Join('\n', Misjudged(right, true).Concat(Misjudged(wrong, false)));
        Assert.True(misjudged.Length == 0, misjudged);
    }
}
