using Casp.Evaluation;
using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;
using Casp.Verifiers;

namespace Casp.Core.Tests.Problems;

/// <summary>The checks before any work fail where they should, and nowhere else.</summary>
public sealed class GoldCheckTests : DataFileTests
{
    [Fact]
    public void A_reason_after_yes_or_no_is_left_aside()
    {
        IReadOnlyList<Problem> problems = ProblemReader.Read(Repository.Fault("gold-with-reason.json"));
        string path = Repository.Fault("gold-with-reason.responses.jsonl");
        StoredResponse[] responses = new ResponseFile(new(), null, problems).Read(path, _ => { });
        using var verifier = new BuiltInVerifiers();

        Assert.Empty(Warnings(problems));
        Assert.Equal([true, true], responses.Select(each => verifier.Verify(each.Problem, each.Text).Correct));
        Assert.False(verifier.Verify(problems[0], responses[1].Text).Correct);
    }

    [Theory]
    [InlineData("Lima. It lies on the coast.")]
    [InlineData("42. Six times seven is that.")]
    [InlineData("12, because each has four")]
    public void Any_other_gold_with_a_reason_is_refused_but_not_in_a_stored_run(string gold)
    {
        Problem[] problems = [One($$"""{"question": "q", "answer": "{{gold}}"}""")];
        using var verifier = new BuiltInVerifiers();

        Assert.Contains("1 of 1 golds explain", Assert.Throws<InputException>(() => Warnings(problems)).Message);
        Assert.Throws<InputException>(() => GoldChecks.BeforeGrading(problems, verifier, _ => { }));
        Assert.Contains(
            "golds explain", Assert.Single(Warnings(problems, Recipe.Default.With("reader.choose_verifier", false))));
    }

    [Fact]
    public void A_verifier_that_accepts_a_changed_gold_is_refused() => Assert.Contains(
        @"judges '\boxed{72}' right, though the gold is '12'",
        Assert.Throws<InputException>(() => Warnings([One("""{"question": "q", "answer": 12, "error": 100}""")]))
            .Message);

    [Theory]
    [InlineData("""{"question": "Use \\boxed{}.", "answer": "Lima", "verifier": "exact"}""", @"'\boxed{Lima}' wrong")]
    [InlineData("""{"question": "Use <my_answer></my_answer>.", "answer": "Lima"}""", "as a model would write")]
    [InlineData("""{"question": "Translate it.", "answer": "The cat sat down."}""", "most golds are sentences")]
    [InlineData("""{"question": "q", "schema": {"type": "object"}}""", "judges '{}' right")]
    [InlineData("""{"question": "q", "schema": {"type": "object", "required": ["age"]}}""", "requires the key 'age'")]
    public void A_gold_that_a_model_could_miss_or_cheat_is_a_warning(string row, string warning) =>
        Assert.Contains(warning, Assert.Single(Warnings([One(row)])));

    [Theory]
    [InlineData("synlogic-warning.jsonl")]
    [InlineData("json-answer.jsonl")]
    [InlineData("choice-missed.jsonl")]
    [InlineData("numbered-options.jsonl")]
    [InlineData("labels.jsonl")]
    [InlineData("call-gold.jsonl")]
    public void A_sound_file_gets_no_warning(string name) =>
        Assert.Empty(Warnings(ProblemReader.Read(Repository.Fault(name))));

    [Fact]
    public void A_cipher_is_tried_in_the_form_that_its_task_asks_for() => Assert.Empty(Warnings(
        [One("""{"prompt": "q", "data_source": "cipher", "extra_info": {"game_data_str": {"answer": "[[HI]]"}}}""")]));

    [Fact]
    public void A_program_with_several_right_outputs_is_named()
    {
        string row = File.ReadAllText(Repository.Fault("any-answer.jsonl"));
        string[] Several(string text) =>
            [.. Warnings([One(text)]).Where(warning => warning.Contains("several outputs", StringComparison.Ordinal))];

        Assert.Contains("a.jsonl:1: it says 'print any of'", Assert.Single(Several(row)));
        Assert.Empty(Several(row.Replace("any of them", "the smallest")));
    }

    [SkippableTheory]
    [InlineData("math/math500")]
    [InlineData("math/minerva_math")]
    [InlineData("math/olympiadbench")]
    [InlineData("verl/gsm8k_level1-test.parquet")]
    [InlineData("logic/bbh")]
    [InlineData("extra/knights-3ppl-test.parquet")]
    public void A_published_set_gets_no_warning(string path) => Assert.Empty(Warnings(
        [.. ProblemReader.ReadFiles([SharedData.Path($"data/{path}")], new()).SelectMany(file => file.Problems)]));

    private static string[] Warnings(IReadOnlyList<Problem> problems, Recipe? recipe = null)
    {
        List<Notice> notices = [];
        using var verifier = new BuiltInVerifiers(recipe);
        new ProblemChecks(verifier, notices.Add) { OnlyLooking = true }.Run(problems);
        return [.. notices.Where(notice => notice.IsWarning).Select(notice => notice.Text)];
    }
}
