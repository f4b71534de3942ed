using System.Text.Json;
using Casp.Problems;
using Casp.Verifiers;
using Casp.Verifiers.Logic;

namespace Casp.Core.Tests.Verifiers.Logic;

/// <summary>A small puzzle of each SynLogic task, laid out as its generator would. ' stands for " in JSON.</summary>
internal static class Puzzles
{
    public const string SolvedSudoku = "((1,2,3,4,5,6,7,8,9),(4,5,6,7,8,9,1,2,3),(7,8,9,1,2,3,4,5,6),"
        + "(2,3,4,5,6,7,8,9,1),(5,6,7,8,9,1,2,3,4),(8,9,1,2,3,4,5,6,7),"
        + "(3,4,5,6,7,8,9,1,2),(6,7,8,9,1,2,3,4,5),(9,1,2,3,4,5,6,7,8))";

    public static readonly Dictionary<string, string> Games = new()
    {
        ["arc_agi"] = "'answer': [[1, 0], [0, 2]]",
        ["boolean_expressions"] = "'answer': 'A,C', 'metadata': null",
        ["buggy_tables"] = "'answer': '1234.50', 'metadata': {'mean': NaN}",
        ["calcudoko"] = Metadata("""
            'grid_size': 4, 'regions': [
              {'cells': ['(1,1)', '(1,2)'], 'operator': '÷', 'target': 2},
              {'cells': ['(1,3)', '(1,4)'], 'operator': '-', 'target': 1},
              {'cells': ['(2,1)', '(2,2)', '(3,2)'], 'operator': '+', 'target': 7},
              {'cells': ['(4,1)', '(4,2)', '(4,3)'], 'operator': '*', 'target': 24}]
            """),
        ["campsite"] = Metadata("""
            'grid': [['X','T','X'], ['X','X','X'], ['X','T','X']], 'n': 3, 'm': 3,
            'row_constraints': [1, 0, 1], 'col_constraints': [1, 0, 1]
            """),
        ["cipher"] = "'answer': '[[HELLO]]'",
        ["cryptarithm"] = "'answer': '9567 + 1085 = 10652'",
        ["dyck_language"] = Metadata("'full_sequence': '([]<>)'"),
        ["dyck_language_errors"] = Metadata("'is_valid': false, 'first_error_pos': 4"),
        ["dyck_language_reasoning_errors"] = Metadata("'error_indices': [3, 10]"),
        ["futoshiki"] = @"'question': '当前题目：\nX X X\nX X X\nX X 2\n\n不等式约束：', " + Metadata("""
            'grid_size': 3, 'prefilled_coords': [[2, 2]], 'constraints': [[[0,0], [0,1], '<'], [[1,1], [1,2], '>']]
            """),
        ["math_path"] = Metadata("'query_expr': '(?-?)%5+?*2 = 9'"),
        ["mathador"] = Metadata("'numbers': [1, 2, 3, 4], 'operators': ['+', '*'], 'result': 24"),
        ["number_wall"] = Metadata("'grid': [[2,'X','X'], ['X','X','X'], ['X','X',1]], 'n': 3"),
        ["numbrix"] = Metadata("'grid': [[1,'X','X'], ['X',5,'X'], ['X','X','X']]"),
        ["object_properties"] = "'answer': 7",
        ["operation"] = "'answer': '-0.3333333333333333'",
        ["skyscraper_puzzle"] =
            Metadata("'n': 3, 'top': [3,2,1], 'bottom': [1,2,2], 'left': [3,2,1], 'right': [1,2,2]"),
        ["space_reasoning"] = "'answer': 'Red cup'",
        ["star_placement_puzzle"] = Metadata("""
            'n': 4, 'k': 1, 'region_grid': [['A','A','B','B'], ['A','A','B','B'], ['C','C','D','D'], ['C','C','D','D']]
            """),
        ["sudoku"] = Metadata("'original_sudoku': [[1,'X','x',0,0,0,0,0,0]"
            + string.Concat(Enumerable.Repeat(",[0,0,0,0,0,0,0,0,0]", 8)) + "]"),
        ["survo"] = Metadata("""
            'n': 4, 'original_matrix': [[0,0,5,8], [0,0,6,9], [7,8,9,24], [10,11,20,41]], 'candidate_numbers': [2,1,1,2]
            """),
        ["time_sequence"] = Metadata("'records': {'answers': {'answer_maxLen': 45, 'answer_nums': 3}}"),
        ["web_of_lies"] = "'answer': 'yes, no, no'",
        ["word_sorting"] = "'answer': 'pear,Fig,plum'",
        ["word_sorting_mistake"] = "'answer': null",
        ["zebra_puzzle"] = """'answer': '{\'house 1\': {\'pet\': \'cat\', \'age\': 3}, \'order\': [1, 2]}'""",
    };

    public static string Metadata(string keys) => $"'answer': '', 'metadata': {{{keys}}}";

    public static Problem Row(string task, string? game = null) => Rows.Parse(JsonSerializer.Serialize(new
    {
        data_source = "val/" + task,
        reward_model = new { style = "rule", answer = "", solution = "" },
        extra_info = new { index = 0, game_data_str = "{" + (game ?? Games[task]).Replace('\'', '"') + "}" },
    }));

    public static Verdict Grade(Problem problem, string answer) =>
        new SynLogicVerifier().Verify(problem, $"<think>Hm.</think>\n<answer>{answer}</answer>");
}
