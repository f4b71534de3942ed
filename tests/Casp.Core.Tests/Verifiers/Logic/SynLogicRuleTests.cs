using Casp.Problems;
using Casp.Verifiers;

namespace Casp.Core.Tests.Verifiers.Logic;

/// <summary>The eleven tasks that are checked by their rules. An empty fault means that the answer is right.</summary>
public sealed class SynLogicRuleTests
{
    [Theory]
    [InlineData("calcudoko", "[[1 2 3 4,2 1 4 3,3 4 1 2,4 3 2 1]]", "")]
    [InlineData("calcudoko", "So [[2 1 4 3, 1 2 3 4, 3 4 1 2, 4 3 2 1]].", "")]
    [InlineData("calcudoko", "[[1 2 3 4,2 1 4 3,3 4 1 2,4 3 2]]", "no grid")]
    [InlineData("calcudoko", "[[1 2 3 4,2 1 4 3,3 4 2 1,4 3 1 2]]", "misses its target")]
    [InlineData("calcudoko", "[[2 1 3 4,1 4 2 3,4 2 3 1,3 4 2 1]]", "row or column")]
    [InlineData("calcudoko", "[[2 1 4 3,1 3 2 4,4 2 3 1,3 4 1 2]]", "misses its target")]
    [InlineData("calcudoko", "[[2 4 1 3,3 1 4 2,1 3 2 4,4 2 3 1]]", "misses its target")]
    [InlineData("calcudoko", "[[1 2 3 4,3 1 4 2,4 3 2 1,2 4 1 3]]", "region repeats")]
    [InlineData("campsite", "[['C','T','X'],['X','X','X'],['X','T','C']]", "")]
    [InlineData("campsite", "```python\n[[\"X\",\"T\",\"C\"], # top\n [X,X,X],\n [C,T,X],\n]\n```", "")]
    [InlineData("campsite", "[['C','T','X'],['X','X','X'],['C','T','X']]", "wrong number")]
    [InlineData("campsite", "[['C','T','X'],['X','X','T'],['X','X','C']]", "moves a tree")]
    [InlineData("futoshiki", "[[1 2 3,2 3 1,3 1 2]]", "")]
    [InlineData("futoshiki", "[[2 3 1,1 2 3,3 1 2]]", "inequality")]
    [InlineData("futoshiki", "[[2 1 3,3 2 1,1 3 2]]", "inequality")]
    [InlineData("futoshiki", "[[1 3 2,3 2 1,2 1 3]]", "given")]
    [InlineData("math_path", "[[(4 - 1) % 5 + 3 * 2 = 9]]", "")]
    [InlineData("math_path", "[[1+1=2]] no, [[(0-4)%5+4×2=9]]", "")]
    [InlineData("math_path", "[[(4-1)%5+4*2=9]]", "false")]
    [InlineData("math_path", "[[9-5%5+0*2=9]]", "false")]
    [InlineData("math_path", "[[(4-1)%5+3*29]]", "changes")]
    [InlineData("math_path", "[[(4-1)%6+3*2=9]]", "changes")]
    [InlineData("math_path", "[[(14-1)%5+3*2=9]]", "changes")]
    [InlineData("math_path", "(4-1)%5+3*2=9", "no [[equation]]")]
    [InlineData("mathador", "```python\n1*2*3*4\n```", "")]
    [InlineData("mathador", "```python\n1+1\n``` or rather ```python\n(1 + 3) * (2 + 4)  # 24\n```", "")]
    [InlineData("mathador", "```python\n1+2+3+4\n```", "makes 10")]
    [InlineData("mathador", "```python\n2*3*4\n```", "exactly once")]
    [InlineData("mathador", "```python\n2*3*4/1\n```", "operator")]
    [InlineData("mathador", "```python\n2**1*3*4\n```", "not an arithmetic")]
    [InlineData("mathador", "1*2*3*4", "no code fence")]
    [InlineData("number_wall", "[[2,'X','A'],['A','A','A'],['A','A',1]]", "2 by 2")]
    [InlineData("number_wall", "[[2,'X','A'],['A','A','A'],['X','A',1]]", "exactly one number")]
    [InlineData("number_wall", "[[2,'X','A'],['A','A','A'],[1,'A',1]]", "other than A or X")]
    [InlineData("number_wall", "[[3,'X','A'],['X','A','A'],['A','A',1]]", "given")]
    [InlineData("number_wall", "[[2,'X','A'],['X','A','A'],['A','A',1]]", "equal to its size")]
    [InlineData("numbrix", "[[1,2,3],[6,5,4],[7,8,9]]", "")]
    [InlineData("numbrix", "[[1,6,7],[2,5,8],[3,4,9]]", "")]
    [InlineData("numbrix", "[[1,2,3],[4,5,6],[7,8,9]]", "side by side")]
    [InlineData("numbrix", "[[9,8,7],[4,5,6],[3,2,1]]", "given")]
    [InlineData("numbrix", "[[1,2,3],[6,5,4],[7,8,7]]", "once each")]
    [InlineData("skyscraper_puzzle", "```python\n[[1,2,3],[2,3,1],[3,1,2]]\n```", "")]
    [InlineData("skyscraper_puzzle", "```python\n[[1,2,3],[3,1,2],[2,3,1]]\n```", "clue")]
    [InlineData("skyscraper_puzzle", "```python\n[[0,2,3],[2,3,1],[3,1,2]]\n```", "row or column")]
    [InlineData("star_placement_puzzle", "```python\n{'A':[(1,2)],'B':[(2,4)],'C':[(3,1)],'D':[(4,3)]}\n```", "")]
    [InlineData("star_placement_puzzle", "```\ns = {'A':[(2,1)],'B':[(1,3)],'C':[[4,2]],'D':[(3,4)],}\n```", "")]
    [InlineData("star_placement_puzzle", "```\n{'A':[(1,1)],'B':[(2,4)],'C':[(3,2)],'D':[(4,3)]}\n```", "touch")]
    [InlineData("star_placement_puzzle", "```\n{'A':[(1,2)],'B':[(2,4)],'C':[(3,1)]}\n```", "wrong number")]
    [InlineData("star_placement_puzzle", "```\n{'A':[(0,1)],'B':[(1,3)],'C':[(2,0)],'D':[(3,2)]}\n```", "inside")]
    [InlineData("sudoku", Puzzles.SolvedSudoku, "")]
    [InlineData("survo", "[[1,2,5,8],[2,1,6,9],[7,8,9,24],[10,11,20,41]]", "")]
    [InlineData("survo", "[[2,1,5,8],[1,2,6,9],[7,8,9,24],[10,11,20,41]]", "")]
    [InlineData("survo", "[[3,0,5,8],[0,3,6,9],[7,8,9,24],[10,11,20,41]]", "candidates")]
    [InlineData("survo", "[[1,2,5,8],[1,2,6,9],[7,8,9,24],[10,11,20,41]]", "add up")]
    [InlineData("survo", "[[1,1,5,8],[2,2,6,9],[7,8,9,24],[10,11,20,41]]", "add up")]
    [InlineData("survo", "[[1,2,5,8],[1,2,6,9],[7,8,9,24],[9,12,20,41]]", "given")]
    public void Each_rule_is_enforced(string task, string answer, string fault) =>
        AssertFault(Puzzles.Row(task), answer, fault);

    [Theory]
    [InlineData("[[X,T,X],[T,X,X],[X,X,X]]", "[1,0,1]", "[2,0,0]", "[[C,T,X],[T,X,X],[C,X,X]]", "")]
    [InlineData("[[X,X,X],[T,X,T],[X,X,X]]", "[1,0,1]", "[2,0,0]", "[[C,X,X],[T,X,T],[C,X,X]]", "one to one")]
    [InlineData("[[X,T,X],[T,X,X],[X,X,X]]", "[1,0,0]", "[1,0,0]", "[[C,T,X],[T,X,X],[X,X,X]]", "one to one")]
    [InlineData("[[X,T,X],[T,X,X],[X,X,X]]", "[1,1,0]", "[1,1,0]", "[[C,T,X],[T,C,X],[X,X,X]]", "touch")]
    public void Tents_pair_with_trees(string grid, string rows, string columns, string answer, string fault) =>
        AssertFault(
            "campsite", $"'grid': '{grid}', 'row_constraints': {rows}, 'col_constraints': {columns}", answer, fault);

    [Theory]
    [InlineData("[[3,X,X],[X,X,X],[X,X,1]]", "[[3,X,A],[X,A,A],[A,A,1]]", "")]
    [InlineData("[[X,X,X],[X,2,X],[X,X,X]]", "[[A,X,A],[A,2,A],[A,A,A]]", "")]
    [InlineData("[[X,X,X],[X,2,X],[X,X,X]]", "[[A,A,A],[A,2,X],[A,A,A]]", "")]
    [InlineData("[[1,X,X],[X,1,X],[X,X,X]]", "[[1,A,A],[A,1,A],[A,A,A]]", "corner")]
    [InlineData("[[X,2,X],[X,2,X],[X,X,X]]", "[[A,2,A],[A,2,A],[A,A,A]]", "exactly one number")]
    public void Walls_make_islands(string grid, string answer, string fault) =>
        AssertFault("number_wall", $"'grid': '{grid}'", answer, fault);

    [Fact]
    public void Every_region_needs_its_star() => AssertFault(
        "star_placement_puzzle",
        "'k': 1, 'region_grid': '[[A,A,B,B],[A,A,B,A],[C,C,D,D],[C,C,D,D]]'",
        "```\n{'A':[(1,2)],'B':[(2,4)],'C':[(3,1)],'D':[(4,3)]}\n```",
        "region");

    [Fact]
    public void Sudoku_takes_any_solution_that_keeps_the_givens_and_the_boxes()
    {
        static string Swapped(char a, char b) => Puzzles.SolvedSudoku.Replace(a, '_').Replace(b, a).Replace('_', b);
        Problem problem = Puzzles.Row("sudoku");
        string shifted = Written(Enumerable.Range(0, 81).Select(i => ((i + (i / 9)) % 9) + 1), 9);

        AssertFault(problem, $"```python\n{Swapped('2', '3')}\n```", "");
        AssertFault(problem, Swapped('1', '2'), "given");
        AssertFault(problem, shifted, "box");
    }

    [Theory]
    [InlineData(@"'question': 'Current puzzle:\n1 2 3\nX X X\nX X X\n\nInequality constraints:', 'answer': null")]
    [InlineData("'answer': [[1,2,3],[2,3,1],[3,1,2]]")]
    public void Futoshiki_givens_come_from_the_question_or_the_stored_grid(string source)
    {
        Problem problem = Puzzles.Row(
            "futoshiki", source + ", 'metadata': {'grid_size': 3, 'prefilled_coords': [[0,1]], 'constraints': []}");

        AssertFault(problem, "[[1 2 3,2 3 1,3 1 2]]", "");
        AssertFault(problem, "[[1 2 3,3 1 2,2 3 1]]", "");
        AssertFault(problem, "[[1 3 2,2 1 3,3 2 1]]", "given");
    }

    [Fact]
    public void Skyscrapers_accept_both_squares_that_share_their_clues()
    {
        const string Clues = "'n': 4, 'top': [3,2,2,1], 'bottom': [1,2,2,3], 'left': [4,2,2,1], 'right': [1,2,2,4]";

        AssertFault("skyscraper_puzzle", Clues, "```[[1,2,3,4],[3,1,4,2],[2,4,1,3],[4,3,2,1]]```", "");
        AssertFault("skyscraper_puzzle", Clues, "```[[1,2,3,4],[3,4,1,2],[2,1,4,3],[4,3,2,1]]```", "");
        AssertFault("skyscraper_puzzle", Clues, "```[[1,3,2,4],[2,1,4,3],[3,4,1,2],[4,2,3,1]]```", "clue");
    }

    [Fact]
    public void Exhaustive_counts_are_the_known_ones()
    {
        // 12 Latin squares of order 3, and 14 ways to put 5 rooks on 5 by 5 so that none touch.
        Problem latin = Row("futoshiki", "'grid_size': 3, 'prefilled_coords': [], 'constraints': []");
        Problem stars = Row(
            "star_placement_puzzle",
            $"'k': 1, 'region_grid': {Written(Enumerable.Range(0, 25).Select(i => i / 5), 5)}");
        static string Placed(int[] columns) =>
            $"```{{'A': [{string.Join(',', columns.Select((column, row) => (row + 1, column)))}]}}```";

        Assert.Equal(12, Fillings(9, 3).Count(cells => Puzzles.Grade(latin, Written(cells, 3)).Correct));
        Assert.Equal(14, Fillings(5, 5).Count(columns => Puzzles.Grade(stars, Placed(columns)).Correct));
    }

    private static IEnumerable<int[]> Fillings(int length, int values) => length == 0
        ? [[]]
        : Fillings(length - 1, values)
            .SelectMany(_ => Enumerable.Range(1, values), int[] (rest, next) => [.. rest, next]);

    private static string Written(IEnumerable<int> cells, int width) =>
        $"[{string.Join(',', cells.Chunk(width).Select(row => $"[{string.Join(',', row)}]"))}]";

    private static Problem Row(string task, string metadata) => Puzzles.Row(task, Puzzles.Metadata(metadata));

    private static void AssertFault(string task, string metadata, string answer, string fault) =>
        AssertFault(Row(task, metadata), answer, fault);

    private static void AssertFault(Problem problem, string answer, string fault)
    {
        Verdict verdict = Puzzles.Grade(problem, answer);

        Assert.True(verdict.Correct == (fault.Length == 0), verdict.Reason);
        Assert.Contains(fault, verdict.Reason);
    }
}
