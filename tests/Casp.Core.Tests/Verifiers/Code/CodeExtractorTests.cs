using Casp.Verifiers.Code;
using CsCheck;

namespace Casp.Core.Tests.Verifiers.Code;

public class CodeExtractorTests
{
    private const string Code = "def f():\n    return 1";
    private static readonly string[] Pieces = ["```", "`", "python", "\n", " ", "def f():", "</think>", "x"];
    private static readonly TestSuite Tests = new() { Script = "assert f() == 1", Prompt = "def f():\n" };

    [Theory]
    [InlineData("CODE")]
    [InlineData("Here:\n```python\nCODE\n```\nDone.")]
    [InlineData(" Here:\r\n```\r\nCODE\r\n```")]
    [InlineData("Here: ```Python3\nCODE```")]
    [InlineData("``` python title=a.py\nCODE\n``` That is all.")]
    [InlineData("```py\nCODE")]
    [InlineData("CODE\n```\nThat is all.")]
    [InlineData("```python\ndef f(): pass\n```\nBetter:\n```python\nCODE\n```")]
    [InlineData("```python\nCODE\n```\nUse:\n```python\nprint(f())\n```\n```text\ndef f\n```")]
    [InlineData("<think>\n```python\ndef f(): pass\n```\n</think>CODE")]
    [InlineData("<answer>```python\nCODE\n```</answer>")]
    public void The_solution_is_found(string response) =>
        Assert.Equal(Code, CodeExtractor.Extract(response.Replace("CODE", Code), Tests).TrimStart('\n'));

    [Theory]
    [InlineData("<think>\n```python\nCODE\n```")]
    [InlineData("```cpp\nint f();\n```")]
    public void Unfinished_thought_and_other_languages_are_no_answer(string response) =>
        Assert.Empty(CodeExtractor.Extract(response.Replace("CODE", Code), Tests));

    [Fact]
    public void A_block_inside_a_list_loses_its_indentation()
    {
        string code = CodeExtractor.Extract("1. So:\n   ```python\n   def f():\n       return 1\n   ```", Tests);
        Assert.Equal(Code, CodeExtractor.Programs(code, Tests with { Entry = "f" })[0]);
    }

    [Fact]
    public void Any_text_gives_a_piece_of_itself() =>
        Gen.Int[0, Pieces.Length - 1].Select(i => Pieces[i]).Array[0, 30].Sample(
            parts =>
            {
                string response = string.Concat(parts);
                string code = CodeExtractor.Extract(response, Tests);
                return response.Contains(code, StringComparison.Ordinal)
                    && CodeExtractor.Programs(code, Tests).Count > 0;
            },
            seed: "0N0XIzNsQ0O2",
            iter: 2000);
}
