using Casp.Problems;
using Casp.Verifiers;
using Casp.Verifiers.Logic;
using CsCheck;

namespace Casp.Core.Tests.Verifiers.Logic;

/// <summary>What a collapsed or untrained model writes gets a verdict, never an exception or a hang.</summary>
public sealed class DegenerateResponseTests
{
    private static readonly string[] Pieces =
    [
        "(", ")", "[", "]", "[[", "]]", "{", "}", "[1,2],", "{'A':", "'", "\"", "\\\"", "\\", @"\boxed{", @"\frac",
        @"\text{", "```", "#", "9", "1+", "-", "*", "/0", "=", ",", ".", " ", "\n", "\n- ", "$", "answer is ", "is ",
        "or ", "yes ", "(A) ", "\"\\ud800\"", "\ud800", "1e99999999999", "٣",
    ];

    private static readonly (IVerifier Verifier, Problem Problem)[] Targets =
    [
        .. Puzzles.Games.Keys.Select(task => (new SynLogicVerifier(), Puzzles.Row(task))),
        .. new[] { "(Q)", "invalid", "4242", "> > >", "ant bee" }
            .Select(gold => (new BbhVerifier(), new Problem("1", "", gold))),
        (new CountdownVerifier(), Rows.Parse("""{"nums": [3, 5], "target": 8}""")),
    ];

    [Fact]
    public void One_piece_repeated_is_wrong()
    {
        foreach (string piece in Pieces)
        {
            string text = string.Concat(Enumerable.Repeat(piece, 12_000 / piece.Length));
            AssertWrong(text);
            AssertWrong($"```\n\\boxed{{[[{text}]]}}\n```");
        }
    }

    [Fact]
    public void Pieces_at_random_are_wrong() => Gen.Int[0, Pieces.Length - 1].Select(i => Pieces[i]).Array[0, 12]
        .Sample(pieces => AssertWrong(string.Concat(pieces)), seed: "0000000000aa", iter: 200, threads: 1);

    private static void AssertWrong(string answer)
    {
        foreach ((IVerifier verifier, Problem problem) in Targets)
        {
            Verdict verdict = verifier.Verify(problem, $"<think></think><answer>{answer}</answer>");
            Assert.False(verdict.Correct);
            Assert.NotEmpty(verdict.Reason);
        }
    }
}
