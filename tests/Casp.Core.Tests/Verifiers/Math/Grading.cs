using Casp.Problems;
using Casp.Verifiers;
using Casp.Verifiers.Mathematics;

namespace Casp.Core.Tests.Verifiers.Mathematics;

/// <summary>Short ways to ask the math verifier.</summary>
internal static class Grading
{
    public static readonly MathVerifier Verifier = new();

    public static Verdict Response(string gold, string response) =>
        Verifier.Verify(new Problem("1", [], gold), response);

    public static Verdict Boxed(string gold, string answer) => Response(gold, Box(answer));

    public static string Box(string answer) => $@"So it is $\boxed{{{answer}}}$.";

    /// <summary>Pairs the gold of each line, "gold ¦ text ¦ text", with each text; ⏎ is a line break.</summary>
    public static TheoryData<string, string> Table(string lines)
    {
        TheoryData<string, string> pairs = [];
        foreach (string[] cells in lines.Split('\n').Select(line => line.Split(" ¦ ")))
        {
            foreach (string cell in cells.Skip(1))
            {
                pairs.Add(cells[0], cell.Replace('⏎', '\n'));
            }
        }

        return pairs;
    }
}
