using Casp.Problems;
using Casp.Verifiers;

namespace Casp.Core.Tests.Problems;

public sealed class LayoutTests : DataFileTests
{
    [Theory]
    [InlineData(""" "answer": 27.0 """, "27", null)]
    [InlineData(""" "answer": "27.0" """, "27", null)]
    [InlineData(""" "answer": 1e-05 """, "0.00001", null)]
    [InlineData(""" "answer": 123456789012345678901234567890123 """, "123456789012345678901234567890123", null)]
    [InlineData(""" "answer": Infinity """, @"\infty", null)]
    [InlineData(""" "answer": "025" """, "025", null)]
    [InlineData(""" "answer": "[1, 2]" """, "[1, 2]", null)]
    [InlineData(""" "answer": "\\boxed{1}, \\boxed{2}" """, @"\boxed{1}, \boxed{2}", null)]
    [InlineData(""" "final_answer": ["$1$", 2.0], "solution": ["one", "two"] """, "$1$, 2", "one")]
    [InlineData(""" "answer": "2+2=4\n#### 4" """, "4", "2+2=4\n#### 4")]
    [InlineData(""" "label": "x", "solution": "\\boxed{1} or \\boxed{2}" """, "2", @"\boxed{1} or \boxed{2}")]
    [InlineData(""" "solution": "#### Step 1\nSo \\boxed{3}." """, "3", "#### Step 1\nSo \\boxed{3}.")]
    [InlineData(""" "completion": " 4" """, "4", " 4")]
    [InlineData(""" "response": "The answer is: 4." """, "4", "The answer is: 4.")]
    [InlineData(
        """ "completion": [{"role": "assistant", "content": "<answer>4</answer>"}] """, "4", "<answer>4</answer>")]
    [InlineData(""" "reward_model": {"ground_truth": "[\"15\"]"} """, "15", null)]
    [InlineData(""" "reward_model": {"ground_truth": {"target": "", "solution": "\\boxed{4}"}} """, "4", @"\boxed{4}")]
    [InlineData(""" "answer": "4", "test": "midterm" """, "4", null)]
    public void The_answer_and_the_solution_are_found(string columns, string answer, string? solution)
    {
        Problem problem = One($$"""{"prompt": "q", {{columns}} }""");
        Assert.Equal((answer, solution, "math"), (problem.Answer, problem.Solution, problem.Verifier));
    }

    [Theory]
    [InlineData("""
        {"messages": [{"role": "system", "content": "s"}, {"role": "user", "content": [{"type": "text", "text": "q"}]},
            {"role": "assistant", "content": "\\boxed{4}"}]}
        """)]
    [InlineData("""
        {"system": "s", "conversations": [{"from": "human", "value": "q"}, {"from": "gpt", "value": "\\boxed{4}"}]}
        """)]
    [InlineData("""{"system": "s", "prompt": "[{\"role\": \"user\", \"content\": \"q\"}]", "output": "\\boxed{4}"}""")]
    public void The_reply_of_a_conversation_is_its_solution(string json)
    {
        Problem problem = One(json);
        Assert.Equal([new("system", "s"), new("user", "q")], problem.Messages);
        Assert.Equal(("4", @"\boxed{4}"), (problem.Answer, problem.Solution));
    }

    [Theory]
    [InlineData("""{"instruction": "Add.", "input": "1, 2", "output": "3"}""", "math", "Add.\n\n1, 2")]
    [InlineData("""{"context": "Let x = 1.", "question": "x?", "answer": 1}""", "math", "Let x = 1.\n\nx?")]
    [InlineData("""{"question": "q", "answer": "a #### b", "verifier": "Exact"}""", "exact", "q")]
    [InlineData("""{"question": "q", "verifier": "command"}""", "command", "q")]
    [InlineData("""{"canary": "", "examples": [{"input": "q", "target": "No"}]}""", "bbh", "\"So the answer is ...\".")]
    [InlineData("""{"nums": [3, 5, 2], "target": 16}""", "countdown", "Make 16 from the numbers 3, 5, 2.")]
    [InlineData(
        """{"prompt": "q", "reward_model": {"ground_truth": {"numbers": [1], "target": 1}} }""", "countdown", "q")]
    [InlineData(
        """{"prompt": "q", "data_source": "val/sudoku", "extra_info": {"game_data_str": "{}"}}""", "synlogic", "q")]
    [InlineData("""{"prompt": "def f():\n", "entry_point": "f", "test": "x"}""", "code", "```python\ndef f():\n```")]
    [InlineData(
        """{"question_content": "q", "public_test_cases": "[]", "starter_code": "class S:"}""", "code", "class S:")]
    [InlineData("""{"question": "q", "input_output": "{\"inputs\": [], \"fn_name\": \"go\"}"}""", "code", "named `go`")]
    [InlineData("""{"problem": "q", "tests": [{"input": "1", "output": "2"}]}""", "code", "reads standard input")]
    [InlineData("""{"text": "q", "test_list": ["assert f(1) == 2"]}""", "code", "assert f(1) == 2")]
    [InlineData(
        """{"prompt": "q", "reward_model": {"ground_truth": "{\"inputs\": [\"1\"]}"}}""", "code", "standard input")]
    public void The_columns_choose_the_verifier_and_the_wording(string json, string verifier, string prompt)
    {
        Problem problem = One(json);
        Assert.Equal(verifier, problem.Verifier);
        Assert.Contains(prompt, Assert.Single(problem.Messages).Content);
    }

    [Fact]
    public void Input_and_target_are_BBH_only_under_one_of_its_names()
    {
        const string Row = """{"input": "q", "target": "No"}""";
        Assert.Equal("bbh", ProblemReader.Read(Folder.Write("web_of_lies/test.jsonl", Row))[0].Verifier);
        Assert.Equal("label", One(Row).Verifier);
    }

    [Fact]
    public void A_reference_solution_is_a_whole_program() => Assert.Equal(
        "```python\ndef f():\n    return 1\n```",
        One("""{"prompt": "def f():\n", "entry_point": "f", "test": "x", "canonical_solution": "    return 1\n"}""")
            .Solution);

    [Fact]
    public void Named_columns_win_and_may_be_nested()
    {
        var options = new DataOptions { PromptColumn = "a.b", AnswerColumn = "text", SolutionColumn = "why" };
        ProblemFile file = Read("a.json", """{"prompt": "x", "a": {"b": "q"}, "text": 1, "why": "w"}""", options);
        Assert.Equal([("q", "1")], Pairs(file));
        Assert.Equal(
            "JSON lines, UTF-8; plain layout: prompt from a.b, answer from text, solution from why, "
            + "id from the row number; verifier math, because the golds are numbers or formulas",
            file.Description);
        Assert.Contains(
            "no column 'n', which reader.id_column", Refusal("a.json", """{"q": "q"}""", new() { IdColumn = "n" }));
    }

    [Theory]
    [InlineData("""{"frage": "q", "answer": 1}""", "only: frage, answer. Name it with reader.prompt_column")]
    [InlineData("""{"question": "q", "solution": "Work it out yourself."}""", "reader.answer_column")]
    [InlineData("""{"question": "q", "answer": null}""", "the answer is empty")]
    [InlineData("""{"question": "q", "answer": 1, "verifier": "maths"}""", "verifier 'maths' is unknown")]
    [InlineData("""{"question": {"a": 1}, "answer": 1}""", "neither text nor a list of turns")]
    [InlineData("""{"prompt": "[{'role': 'user', 'content': 'q'} ...]", "answer": 1}""", "cut short")]
    [InlineData("""{"prompt": [{"role": "user"}], "answer": 1}""", "without a role or content")]
    [InlineData("""{"prompt": [{"role": "system", "content": "s"}], "answer": 1}""", "has no question")]
    [InlineData("""{"prompt": [{"role": "usr", "content": "q"}], "answer": 1}""", "has the role 'usr'")]
    [InlineData("""{"prompt": [{"role": "user", "content": [{"type": "image"}]}], "answer": 1}""", "an image")]
    public void An_unusable_row_is_named(string json, string message)
    {
        string refusal = Refusal("a.jsonl", json);
        Assert.Contains("a.jsonl:1: ", refusal);
        Assert.Contains(message, refusal);
    }

    [Fact]
    public void Supervised_training_needs_no_answers()
    {
        Problem problem = One("""{"prompt": "q", "completion": "Work it out."}""", new() { AnswersOptional = true });
        Assert.Equal(("", "Work it out."), (problem.Answer, problem.Solution));
    }

    [Fact]
    public void The_library_takes_prompts_alone_for_a_verifier_of_the_callers_own() =>
        Assert.Equal("", ProblemReader.Read(Folder.Write("a.jsonl", """{"prompt": "q"}"""))[0].Answer);

    [Fact]
    public void One_row_in_a_thousand_may_lack_its_answer_and_is_named()
    {
        string text = "question,answer\nq,\n" + string.Concat(Enumerable.Repeat("q,1\n", 999));
        ProblemFile file = Read("a.csv", text);
        Assert.Equal((999, "1"), (file.Problems.Count, file.Problems[0].Id));
        Assert.EndsWith("a.csv:2: has no answer and was left out.", Assert.Single(file.Notes));
        Assert.Contains("reader.filters 'answer!='", Refusal("a.csv", text + "q,\n"));
        Assert.Equal(2, Read("a.csv", text + "q,\n", new() { Filters = ["answer!="] }).FilteredOut);
    }

    [Fact]
    public void A_row_can_name_every_verifier_and_each_name_has_one()
    {
        Assert.Contains(VerifierNames.Command, VerifierNames.All);
        foreach (string name in VerifierNames.All)
        {
            Problem problem = One($$"""{"prompt": "q", "answer": "1", "verifier": "{{name}}"}""");

            Assert.Equal(name, problem.Verifier);
            Assert.True(BuiltInVerifiers.CanCreate(name), name);
        }
    }
}
