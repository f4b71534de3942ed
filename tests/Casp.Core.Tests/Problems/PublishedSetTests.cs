using Casp.Problems;

namespace Casp.Core.Tests.Problems;

public sealed class PublishedSetTests
{
    [SkippableTheory]
    [InlineData("math/aime24", 30, "math", "204")]
    [InlineData("math/aime25", 30, "math", "70")]
    [InlineData("math/amc23", 40, "math", "27")]
    [InlineData("math/math500", 500, "math", @"\left( 3, \frac{\pi}{2} \right)")]
    [InlineData("math/minerva_math", 272, "math", "1.6")]
    [InlineData("math/olympiadbench", 675, "math", "2")]
    [InlineData("math/gsm8k", 1319 + 7473, "math", "18")]
    [InlineData("verl/gsm8k_level1-train.parquet", 8388, "math", "180")]
    [InlineData("verl/math-train.parquet", 7498, "math", "0")]
    [InlineData("logic/bbh", 6511, "bbh", "False")]
    [InlineData("code/humaneval", 164, "code", "")]
    [InlineData("code/humanevalplus", 2 * 164, "code", "")]
    [InlineData("code/livecodebench", 61, "code", "")]
    [InlineData("code/deepcoder", 45, "code", "")]
    [InlineData("code/taco", 5, "code", "")]
    public void A_published_set_reads_as_it_is(string path, int count, string verifier, string firstAnswer)
    {
        SlowTests.Mark();
        Problem[] problems =
            [.. ProblemReader.ReadFiles([SharedData.Path($"data/{path}")], new()).SelectMany(file => file.Problems)];
        Assert.Equal((count, firstAnswer), (problems.Length, problems[0].Answer));
        Assert.Equal(count, problems.DistinctBy(problem => (problem.Benchmark, problem.Id)).Count());
        Assert.Equal(verifier, Assert.Single(problems.Select(problem => problem.Verifier).Except(["choice"])));

        // A few of MATH's questions list options, and have a letter as their gold.
        Assert.InRange(problems.Count(problem => problem.Verifier == "choice"), 0, count / 200);
    }

    [SkippableFact]
    public void MATH_has_5586_training_problems_at_levels_3_to_5_of_which_two_lack_an_answer()
    {
        string path = SharedData.Path("data/verl/math-train.parquet");
        ProblemFile file = Assert.Single(ProblemReader.ReadFiles([path], new() { Filters = ["level=3..5"] }));
        Assert.Equal((5584, 2), (file.Problems.Count, file.Notes.Count));
    }
}
