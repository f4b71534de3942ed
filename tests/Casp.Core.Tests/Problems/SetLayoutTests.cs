using System.Text.Json;
using Casp.Core.Tests.Verifiers.Code;
using Casp.Evaluation;
using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;
using Casp.Verifiers;

namespace Casp.Core.Tests.Problems;

/// <summary>Sets that keep their questions, golds or tests in a way of their own, and the checks on any set.</summary>
public sealed class SetLayoutTests : DataFileTests
{
    [Theory]
    [InlineData("aqua-correct.jsonl", "What is half of 18?\n\nA. 6\nB. 9\nC. 12\n", "B")]
    [InlineData("mmlu-index.jsonl", "Which of these is prime?\n\nA. 9\nB. 15\nC. 17\nD. 21\n", "C")]
    [InlineData("gpqa-layout.csv", "Which of the following is a noble gas?\n\nA. ", null)]
    [InlineData("tabmwp-table.jsonl", "Prices\npen | $3\nink | $5\n\nHow much do two pens cost?", "6")]
    [InlineData("mawps-placeholders.csv", "A shelf holds 6 jars . how many jars do 4 shelves hold ?", "24")]
    [InlineData("orz-turns.json", "What is 13 + 8?", "21")]
    [InlineData("leetcodedataset.jsonl", "Return how many numbers in nums are even.\nclass Solution:\n    def", "")]
    public void The_prompt_has_the_whole_question(string name, string start, string? gold)
    {
        Problem problem = ProblemReader.Read(Repository.Fault(name))[0];
        Assert.StartsWith(start, Assert.Single(problem.Messages).Content);
        Assert.Equal(gold ?? problem.Answer, problem.Answer);
    }

    [Theory]
    [InlineData("""[{"from": "human", "value": "q"}, {"from": "assistant", "ground_truth": {"value": "2"}}]""")]
    [InlineData(
        """{"0": {"from": "human", "value": "q"}, "1": {"from": "assistant", "ground_truth": {"value": "2"}}}""")]
    public void A_row_may_be_only_its_turns(string row) =>
        Assert.Equal([("q", "2"), ("q", "2")], Pairs(Read("a.jsonl", $"{row}\n{row}\n")));

    [SkippableTheory]
    [InlineData("grading", false)]
    [InlineData("responses-api", false)]
    [InlineData("text-as-algebra", false)]
    [InlineData("json-answer", false)]
    [InlineData("choice-missed", false)]
    [InlineData("numbered-options", false)]
    [InlineData("labels", false)]
    [InlineData("call-gold", false)]
    [InlineData("mmlu-index", true)]
    [InlineData("knights", true)]
    [InlineData("lcb-float", true)]
    [InlineData("mbppplus-tuples", true)]
    [InlineData("mbppplus-verdicts", true)]
    [InlineData("roll-kodcode", true)]
    public void Responses_get_their_expected_verdicts(string name, bool joined)
    {
        SlowTests.Mark();
        IReadOnlyList<Problem>? problems = joined ? ProblemReader.Read(Repository.Fault(name + ".jsonl")) : null;
        string path = Repository.Fault(name + (joined ? ".responses.jsonl" : ".jsonl"));
        _ = problems?[0].Verifier == "code" ? CodeFixture.Verifier() : null;
        using var verifier = new BuiltInVerifiers();

        StoredResponse[] responses = new ResponseFile(new(), null, problems).Read(path, _ => { });

        Assert.Equal(File.ReadLines(path).Count(), responses.Length);
        Assert.Empty(
            from pair in responses.Zip(File.ReadLines(path))
            let verdict = verifier.Verify(pair.First.Problem, pair.First.Text)
            let expected = !JsonElement.Parse(pair.Second).TryGetProperty("expected", out JsonElement flag)
                || flag.GetBoolean()
            where verdict.Correct != expected
            select $"{pair.First.Id}: {verdict}");
    }

    [Fact]
    public void A_prompt_in_chat_format_gets_its_suffix_inside_the_user_turn()
    {
        ProblemFile file = ProblemReader.ReadFiles([Repository.Fault("pretemplated.jsonl")], new())[0];

        Assert.Contains("chat format already", Assert.Single(file.Notes));
        Assert.Equal(
            [new Message(
                "user", "<|im_start|>user\nMake 11 from [2, 4, 3]. Go.<|im_end|>\n<|im_start|>assistant\n<think>")],
            new PromptSettings { Suffix = " Go.", System = "Be brief." }.Apply(file.Problems[0].Messages));
    }

    [Theory]
    [InlineData("""{"problem": "Who won?", "passage": "Ann beat Bo.", "answer": "Ann"}""", "passage")]
    [InlineData("""{"question": "How many lines has the poem?", "poem": "Red\nBlue", "answer": 2}""", "poem")]
    [InlineData("""{"question": "Ann beat Bo. Who won?", "context": "Ann beat Bo.", "url": "a/b", "answer": "Ann"}""",
        null)]
    public void A_column_that_looks_like_part_of_the_question_is_named(string row, string? column) => Assert.Equal(
        column is null ? [] : [column], Read("a.jsonl", row).Notes.Select(note => note.Split('\'')[1]));

    [Fact]
    public void A_few_bad_golds_are_a_warning_and_most_an_error()
    {
        string essay = string.Concat(Enumerable.Repeat("Then we add the two numbers. ", 9));
        string[] Run(int bad, Recipe? recipe = null) =>
            Checked(
                string.Concat(Enumerable.Range(0, 4)
                .Select(i => $$"""{"question": "q", "answer": "{{(i < bad ? essay : "1")}}"}""")), recipe);

        Assert.Empty(Run(0));
        Assert.Contains("1 of 4 golds fail in an ideal response (25%)", Assert.Single(Run(1)));
        Assert.Contains("3 of 4 golds fail", Assert.Throws<InputException>(() => Run(3)).Message);
        Assert.Empty(Run(3, Recipe.Default.With("reader.check", false)));
    }

    [Fact]
    public void A_gold_that_its_verifier_never_accepts_is_refused() => Assert.Contains(
        "1 of 1 golds fail",
        Assert.Throws<InputException>(() => Checked("""{"question": "q", "answer": "<think>", "verifier": "math"}"""))
            .Message);

    [Fact]
    public void A_gold_that_is_a_whole_solution_passes_if_it_marks_its_answer() => Assert.Empty(Checked(
        $$"""{"question": "q", "answer": "{{string.Concat(Enumerable.Repeat("We add it. ", 30))}}# Answer\n\n6"}"""));

    [Fact]
    public void Golds_that_the_solutions_contradict_are_a_warning() => Assert.Contains(
        "1 of 1 sampled worked solutions are judged wrong",
        Assert.Single(Checked("""{"question": "q", "answer": "2", "solution": "So \\boxed{17}."}""")));

    [SkippableFact]
    public void Code_problems_are_tried_with_their_solutions_and_with_none()
    {
        SlowTests.Mark();
        CodeFixture.Verifier();
        static string Row(string tests, string solution = "def f():\n    return 1") =>
            JsonSerializer.Serialize(new { question = "q", tests, solution }) + "\n";
        string good = Row("assert f() == 1");

        Assert.Empty(Checked(good + Row("assert f() == 1", "int main() { }")));
        Assert.Contains("1 of 2 problems cannot be verified", Assert.Single(Checked(good + Row("assert f( == 1"))));
        Assert.Contains(
            "1 of 1 sampled reference solutions fail",
            Assert.Throws<InputException>(() => Checked(Row("assert f() == 2"))).Message);
        Assert.Contains(
            "tests that cannot be used", Assert.Throws<InputException>(() => Checked(Row("assert 1"))).Message);
    }

    [SkippableFact]
    public void Every_published_Knights_and_Knaves_answer_passes_and_none_with_a_role_flipped()
    {
        IReadOnlyList<Problem> problems = ProblemReader.Read(SharedData.Path("data/extra/knights-3ppl-test.parquet"));
        using var verifier = new BuiltInVerifiers();
        bool Passes(Problem problem, IEnumerable<string> lines) =>
            verifier.Verify(problem, $"So.</think><answer>{string.Join('\n', lines)}</answer>").Correct;
        static string Flip(string line) => line.Replace("knight", "#").Replace("knave", "knight").Replace("#", "knave");

        Assert.Equal(100, problems.Count(problem => Passes(problem, Enumerable.Reverse(problem.Answer.Split('\n')))));
        Assert.DoesNotContain(problems, problem => Enumerable.Range(0, 3).Any(flipped =>
            Passes(problem, problem.Answer.Split('\n').Select((line, i) => i == flipped ? Flip(line) : line))));
    }

    private string[] Checked(string rows, Recipe? recipe = null)
    {
        List<string> notices = [];
        using var verifier = new BuiltInVerifiers(recipe);
        ProblemChecks.Run(Read("a.jsonl", rows).Problems, verifier, notice => notices.Add(notice.Text));
        return [.. notices];
    }
}
