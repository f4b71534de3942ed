using Casp.Problems;
using Casp.Verifiers;
using Casp.Verifiers.Logic;

namespace Casp.Core.Tests.Verifiers.Logic;

public sealed class SynLogicVerifierTests
{
    private static readonly SynLogicVerifier Verifier = new();

    public static TheoryData<string> Tasks => [.. Puzzles.Games.Keys];

    [Theory]
    [InlineData("arc_agi", "```json\n[[1, 0],\n [0, 2]]\n```", "[[1, 0], [2, 0]]")]
    [InlineData("arc_agi", "[[1,0],[0,2]]", "[[1, 0, 0, 2]]")]
    [InlineData("boolean_expressions", @"\boxed{c, a}", @"\boxed{A,B,C}")]
    [InlineData("boolean_expressions", @"\boxed{\text{A and C}}", "A,C")]
    [InlineData("buggy_tables", "The mean of 2.00 rows is 1,234.50.", "1234.5 or 1234.504")]
    [InlineData("buggy_tables", "结果是1234.50元", "-1234.50")]
    [InlineData("cipher", "```python\n[['HELLO']]\n```", "[[HELLO]]")]
    [InlineData("cipher", "[[\"HELLO\"]]", "[[\"HELLO\", \"HALLO\"]]")]
    [InlineData("cryptarithm", "The answer is $9567+1085=10652$.", "19567 + 1085 = 10652")]
    [InlineData("cryptarithm", "1 + 1 = 2, so 9567 + 1085 = 10652", "9567 + 1085 = 10652.5")]
    [InlineData("dyck_language", "\"( [ ] < > )\"", "([]<>")]
    [InlineData("dyck_language_errors", " 4 ", "4 or 5")]
    [InlineData("dyck_language_reasoning_errors", "[10，3]", "3,10,11")]
    [InlineData("dyck_language_reasoning_errors", "Thoughts 3 and 10", "3 or 10")]
    [InlineData("object_properties", @"\boxed{7}", "7")]
    [InlineData("object_properties", @"\boxed{1} no, \boxed{\text{7}}", @"\boxed{7, 8}")]
    [InlineData("operation", @"\boxed{-\frac{1}{3}}", @"\boxed{\frac{1}{3}}")]
    [InlineData("operation", "-0.333333", "-0.333")]
    [InlineData("space_reasoning", @"\boxed{\text{red cup}}", @"\boxed{red cups}")]
    [InlineData("time_sequence", "[30, 1] no, [45，3]", "[3, 45]")]
    [InlineData("time_sequence", "[45, 3]", "[45, 3, 1]")]
    [InlineData("web_of_lies", "The answer is **yes, no, no**. No doubt.", "The answer is **yes, no**.")]
    [InlineData("web_of_lies", "答案是 **是，否，否**。", "答案是 **否，否**。")]
    [InlineData("web_of_lies", "True, false, lie", "yes, no, not sure")]
    [InlineData("word_sorting", @"\boxed{pear， Fig, plum}", @"\boxed{pear,fig,plum}")]
    [InlineData("word_sorting_mistake", @"\boxed{no}", @"\boxed{3}")]
    [InlineData("zebra_puzzle", "{'order': (1, 2), 'house 1': {'age': 3, 'pet': 'cat'}}", "{'order': [1, 2]}")]
    [InlineData(
        "zebra_puzzle",
        "```json\n{\"house 1\": {\"pet\": \"cat\", \"age\": 3}, \"order\": [1, 2]}\n```",
        "{\"house 1\": {\"pet\": \"cat\", \"age\": \"3\"}, \"order\": [1, 2]}")]
    public void Stored_answers_are_compared(string task, string right, string wrong) =>
        AssertTellsApart(Puzzles.Row(task), right, wrong);

    [Theory]
    [InlineData("dyck_language_errors", "'metadata': {'is_valid': true, 'first_error_pos': null}", "-1", "0")]
    [InlineData("dyck_language_errors", "'metadata': {'is_valid': true}", "Valid.", "invalid")]
    [InlineData("dyck_language_errors", "'metadata': {'is_valid': true}", "合法", "不合法")]
    [InlineData("dyck_language_reasoning_errors", "'metadata': {'error_indices': []}", "", "I give up")]
    [InlineData("word_sorting_mistake", "'answer': 3", @"\boxed{03}", @"\boxed{No}")]
    [InlineData("operation", "'answer': '1e-07'", "1/10000000", "0")]
    [InlineData("operation", "'answer': '1200'", "The value is 1,200.", "The value is 1,201.")]
    public void Special_golds_are_compared(string task, string game, string right, string wrong) =>
        AssertTellsApart(Puzzles.Row(task, game), right, wrong);

    [Theory]
    [InlineData("""{"data_source": "object_properties", "extra_info": {"game_data_str": "", "original_answer": 7}}""")]
    [InlineData("""{"data_source": "object_properties", "extra_info": "{'game_data_str': '{\"answer\": 7}'}"}""")]
    [InlineData("""{"metadata": {"data_source": "object_properties", "game_data_str": {"answer": "7"}}}""")]
    [InlineData("""{"data_source": "object_properties", "question": "How many?", "answer": 7}""")]
    public void Other_layouts_are_read(string row) => AssertTellsApart(Rows.Parse(row), @"\boxed{7}", @"\boxed{8}");

    [Theory]
    [InlineData("\n<think></think>So: <answer>4</answer>\n", true)]
    [InlineData("<answer>4</answer>", false)]
    [InlineData("a</think><answer>4</answer>", false)]
    [InlineData("So <think>a</think><answer>4</answer>", false)]
    [InlineData("<think>a</think><answer>4</answer>.", false)]
    [InlineData("<think>a<answer></think>4</answer>", false)]
    [InlineData("<think>a</think><answer>3</answer><answer>4</answer>", false)]
    public void The_format_rule_comes_first(string response, bool correct)
    {
        Verdict verdict = Verifier.Verify(Puzzles.Row("dyck_language_errors"), response);

        Assert.Equal(correct, verdict.Correct);
        Assert.Equal(!correct, verdict.Reason.Contains("format"));
    }

    [Theory]
    [MemberData(nameof(Tasks))]
    public void An_empty_answer_fails_and_a_row_without_its_game_is_refused(string task)
    {
        Problem bare = Rows.Parse($$"""{"data_source": "{{task}}"}""");

        Assert.False(Puzzles.Grade(Puzzles.Row(task), "").Correct);
        Assert.StartsWith("rows.jsonl:7", Assert.Throws<InputException>(() => Verifier.Check(bare)).Message);
    }

    [Theory]
    [InlineData("minesweeper", "", "27 easy tasks")]
    [InlineData("sudoku", "'answer': ", "game_data_str")]
    [InlineData("sudoku", "'metadata': {'original_sudoku': [[1, 2], [2, 1]]}", "9 by 9")]
    [InlineData("campsite", "'metadata': {'grid': [['T', 'X']], 'row_constraints': [1, 0]}", "row_constraints")]
    [InlineData("futoshiki", "'metadata': {'grid_size': 2, 'constraints': [[[0,0], [0,2], '<']]}", "inside")]
    [InlineData("futoshiki", "'metadata': {'grid_size': 2, 'constraints': [], 'prefilled_coords': [[0,0]]}", "given")]
    [InlineData("calcudoko", "'metadata': {'grid_size': 2, 'regions': [7]}", "regions")]
    [InlineData("mathador", "'metadata': {'numbers': [2, 3], 'operators': ['^'], 'result': 8}", "operators")]
    public void A_broken_game_is_refused_by_its_key(string task, string game, string cause) =>
        Assert.Contains(cause, Assert.Throws<InputException>(() => Verifier.Check(Puzzles.Row(task, game))).Message);

    private static void AssertTellsApart(Problem problem, string right, string wrong)
    {
        Assert.True(Puzzles.Grade(problem, right).Correct, right);
        Assert.False(Puzzles.Grade(problem, wrong).Correct, wrong);
    }
}
