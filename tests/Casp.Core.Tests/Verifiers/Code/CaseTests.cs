using Casp.Problems;
using static Casp.Core.Tests.Verifiers.Code.CodeFixture;

namespace Casp.Core.Tests.Verifiers.Code;

public class CaseTests
{
    [SkippableTheory]
    [InlineData("print(input())")]
    [InlineData("print(open(0).read())")]
    [InlineData("print(open('/dev/stdin').read())\nexit(3)")]
    [InlineData("import os\nos.write(1, os.read(0, os.fstat(0).st_size))")]
    [InlineData("if __name__ == '__main__':\n    sys.stdout.buffer.write(sys.stdin.buffer.read())")]
    [InlineData("import threading\nthreading.stack_size(1 << 27)\nthreading.Timer(0.05, print, [input()]).start()")]
    [InlineData("def down(n): return down(n - 1) if n else input()\nprint(down(40000))")]
    [InlineData("import multiprocessing as m\nwith m.get_context('fork').Pool(2) as p: print(*p.map(str, [input()]))")]
    public void Programs_read_and_write_in_the_usual_ways(string code) => Passes(Echo, code);

    [SkippableFact]
    public void Every_case_runs_in_a_fresh_process()
    {
        Problem problem = JsonRow("""{"tests": {"inputs": [["1", "2"], "3\n4"], "outputs": [["3"], "7"]}}""");
        Passes(problem, "sys.total = getattr(sys, 'total', 0) + int(input()) + int(input())\nprint(sys.total)");
        Fails(problem, "print(3)", "test 2 of 2: line 1 is '3', expected '7'");
    }

    [SkippableFact]
    public void An_error_after_the_right_output_fails_only_LiveCodeBench()
    {
        const string Code = "print(input())\ninput()";
        Passes(Echo, Code);
        Fails(Row(new { public_test_cases = """[{"input": "ok", "output": "ok"}]""" }), Code, "EOFError");
    }

    [SkippableFact]
    public void LiveCodeBench_calls_a_method_with_a_line_for_each_argument()
    {
        Problem problem = Row(new
        {
            starter_code = "class Solution:\n    def pair(self, a: List[int], b: str) -> list:\n        ",
            metadata = """{"func_name": "pair"}""",
            public_test_cases = """[{"input": "[1]\n\"b\"", "output": "[[1], \"b\"]"}]""",
        });
        Passes(problem, "```python\nclass Solution:\n    def pair(self, a: List[int], b): return a, b\n```");
        Passes(problem, "        return [a, b]");
        Fails(problem, "def pair(a, b): return [tuple(a), b]", "returned [(1,), 'b']");
        Fails(problem, "def other(): pass", "does not define pair");
    }

    [SkippableFact]
    public void Taco_accepts_a_result_that_the_tests_wrap_in_a_list()
    {
        Problem problem = Row(new { input_output = """{"fn_name": "f", "inputs": [[1, 2]], "outputs": [[[2, 1]]]}""" });
        Passes(problem, "def f(a, b): return b, a");
        Fails(problem, "def f(a, b): return a, b", "returned (1, 2)");
    }

    [SkippableFact]
    public void HumanEval_plus_takes_expected_values_from_the_reference()
    {
        Problem problem = JsonRow("""
            {"prompt": "def third(x):\n", "entry_point": "third", "atol": 0, "test": "assert False",
             "canonical_solution": "    return x // 3 if type(x) is int else x / 3",
             "base_input": [[3]], "plus_input": [[1.0], [300000000000000000000000000003]]}
            """);
        Passes(problem, "    return x // 3 if type(x) is int else 0.3333333");
        Fails(problem, "    return x // 3 if type(x) is int else 0.333", "test 2 of 3");
        Fails(problem, "    return x / 3", "test 3 of 3");
    }

    [SkippableFact]
    public void A_reason_carries_no_terminal_codes() => Fails(Echo, @"print('a\x1b[2J')", "'a [2J'");

    [SkippableFact]
    public void Threads_share_one_verifier()
    {
        var verifier = Verifier();
        bool[] verdicts = new bool[8];
        Parallel.For(0, 8, i => verdicts[i] = verifier.Verify(Echo, i % 2 == 0 ? "print('ok')" : "print(1)").Correct);
        Assert.Equal(Enumerable.Range(0, 8).Select(i => i % 2 == 0), verdicts);
    }
}
