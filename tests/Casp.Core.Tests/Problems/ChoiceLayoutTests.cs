using Casp.Problems;

namespace Casp.Core.Tests.Problems;

public sealed class ChoiceLayoutTests : DataFileTests
{
    [Theory]
    [InlineData("""  "choices": ["red", "blue", "green"], "answer": "B"  """)]
    [InlineData("""  "choices": ["red", "blue", "green"], "answer": "blue"  """)]
    [InlineData("""  "choices": "['red' 'blue' 'green']", "answer": "(b)"  """)]
    [InlineData("""  "options": ["A)red", "B)blue", "C)green"], "correct": "B"  """)]
    [InlineData("""  "options": ["(A)red", "(B)blue", "(C)green"], "label": "B", "answer": null  """)]
    [InlineData("""  "options": ["red", "blue", "green"], "answer": "B", "answer_index": 1  """)]
    [InlineData("""  "options": {"B": "blue", "A": "red", "C": "green", "D": null}, "answer": "B. blue"  """)]
    [InlineData("""  "options": "A) red B) blue C) green", "answer": "B"  """)]
    [InlineData("""  "options": "a ) red , b ) blue , c ) green", "correct": "b"  """)]
    [InlineData("""  "options": "red\nblue\ngreen", "answer": "blue"  """)]
    [InlineData("""  "choices": {"text": ["red", "blue", "green"], "label": ["1", "2", "3"]}, "answerKey": "2"  """)]
    [InlineData(
        """  "choices": [{"label": "A", "text": "red"}, {"label": "B", "text": "blue"}, {"label": "C", "text":"""
            + """ "green"}], "answerKey": "B"  """)]
    [InlineData("""  "A": "red", "B": "blue", "C": "green", "D": "", "answer": "B"  """)]
    [InlineData("""  "option_a": "red", "option_b": "blue", "option_c": "green", "answer": "blue"  """)]
    public void Options_in_any_form_are_shown_once_and_the_gold_is_a_letter(string columns)
    {
        ProblemFile file = Read("a.jsonl", $$"""{"question": "The sky?", {{columns}}}""");

        Problem problem = Assert.Single(file.Problems);
        Assert.StartsWith("The sky?\n\nA. red\nB. blue\nC. green\n\nThink", problem.Messages[0].Content);
        Assert.Equal(("choice", "B"), (problem.Verifier, problem.Answer));
        Assert.Empty(file.Notes);
    }

    [Theory]
    [InlineData("The sky? (A) red (B) blue (C) green", """  "answer": "B"  """)]
    [InlineData("The sky?\nA. red\nB. blue\nC. green\nAnswer:",
        """  "choices": ["red", "blue", "green"], "answer": "B"  """)]
    [InlineData("The sky?\nA) red\nB) blue", """  "correct_answer": "blue", "incorrect_answers": ["red"]  """)]
    public void Options_that_the_question_lists_are_not_added_again(string question, string columns)
    {
        Problem problem = One($$"""{"question": "{{question.Replace("\n", "\\n")}}", {{columns}}}""");
        Assert.Equal((question, "choice", "B"), (problem.Messages[0].Content, problem.Verifier, problem.Answer));
    }

    [Theory]
    [InlineData("""{"question": "Sum?", "a": 1, "b": 2, "c": 3, "answer": 6}""")]
    [InlineData("""{"question": "Is P(A) or P(B) larger?", "answer": "B"}""")]
    [InlineData("""{"question": "q", "choices": null, "options": {"seed": 1}, "answer": 6}""")]
    public void Other_rows_stay_math(string row) => Assert.Equal("math", One(row).Verifier);

    [Fact]
    public void The_whole_file_decides_where_an_index_starts()
    {
        static string Rows(params int[] golds) => string.Concat(golds.Select(gold =>
            $$"""{"question": "q", "options": ["x", "y", "z"], "answer": {{gold}}}""" + "\n"));
        string Golds(string rows, DataOptions? options = null) =>
            string.Concat(Read("a.jsonl", rows, options).Problems.Select(problem => problem.Answer));

        Assert.Equal("BCA", Golds(Rows(1, 2, 0)));
        Assert.Equal("ABC", Golds(Rows(1, 2, 3)));
        Assert.Equal("BBA", Golds(Rows(7, 7, 0).Replace("7", "\"B\"")));
        Assert.Equal("A", Golds(Rows(1, 3), new() { Filters = ["answer=1"] }));
        Assert.Equal("BC", Golds(Rows(1, 2), new() { GoldIs = GoldForm.Index0 }));
        Assert.Equal("12", Golds(Rows(1, 2), new() { GoldIs = GoldForm.None }));
        Assert.Contains("index from 0 (reader.gold_is=index0) or an index from 1", Refusal("a.jsonl", Rows(1, 2)));
        Assert.Contains("a.jsonl:3: the answer '3' names none", Refusal("a.jsonl", Rows(0, 0, 3)));
    }

    [Fact]
    public void A_number_that_is_both_an_index_and_an_option_needs_more_rows()
    {
        const string Both = """{"question": "q", "choices": ["1", "2", "3", "4"], "answer": 2}""";
        string With(string row) => Read("a.jsonl", Both + row).Problems[0].Answer;

        Assert.Contains("an option's text", Refusal("a.jsonl", Both));
        Assert.Equal("C", With("""{"question": "q", "choices": ["5", "6", "7", "8"], "answer": 0}"""));
        Assert.Equal("B", With("""{"question": "q", "choices": ["5", "6", "7", "8"], "answer": 7}"""));
    }

    [Fact]
    public void A_right_answer_that_is_kept_apart_gets_a_place_that_its_id_fixes()
    {
        string table = "id,Question,Correct Answer,Incorrect Answer 1,Incorrect Answer 2,Incorrect Answer 3\n"
            + string.Concat(Enumerable.Range(0, 400).Select(i => $"{i},Noble?,Argon,Oxygen,Chlorine,Nitrogen\n"));

        IReadOnlyList<Problem> problems = Read("a.csv", table).Problems;

        Assert.All(problems, problem => Assert.Contains($"\n{problem.Answer}. Argon\n", problem.Messages[0].Content));
        Assert.All("ABCD", letter => Assert.InRange(problems.Count(problem => problem.Answer == $"{letter}"), 70, 130));
        Assert.Equal(problems[7].Messages, Read("a.csv", table, new() { Filters = ["id=7"] }).Problems[0].Messages);
    }
}
