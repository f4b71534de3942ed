using Casp.Objectives.BuiltIn;
using Casp.Recipes;
using Casp.Studies;
using CsCheck;

namespace Casp.Core.Tests.Studies;

public sealed class StudyFileTests : IDisposable
{
    private const string Whole = """
        steps: 7
        seeds: 2
        choose: {data: held.csv, by: [1, 4], seeds: 2, try: {optimizer.learning_rate: [1e-5, 2e-5]}}
        test: [a.csv, b.csv]
        methods:
          grpo:
          wide:
            method: casp
            steps: 9
            seeds: [5, 3]
            try:
              - casp: {alpha: [0.1, 0.2], top_n: [2, 4]}
              - casp.all_tokens: true
        ablations:
          cold: {of: [base, grpo], temperatures: 0.5}
        """;

    private readonly TempFolder _folder = new();

    [Fact]
    public void Every_part_is_read()
    {
        Study study = Read(Whole);
        (StudyMethod grpo, StudyMethod wide) = (study.Methods[0], study.Methods[1]);

        Assert.Equal(("grpo", 7), (grpo.Recipe.Settings.Method, grpo.Recipe.Settings.Steps));
        Assert.Equal(("casp", 9), (wide.Recipe.Settings.Method, wide.Recipe.Settings.Steps));
        Assert.Equal([0, 1, 5, 3, 1000, 1001], [.. grpo.Seeds, .. wide.Seeds, .. study.Choosing.Seeds]);
        Assert.Equal([1e-5, 2e-5], grpo.Trials.Select(trial => trial.Keys.Settings.Optimizer.LearningRate));
        Assert.Equal(
            [(0.1, 2), (0.1, 4), (0.2, 2), (0.2, 4), (0.01, 3)],
            wide.Trials.Select(trial =>
                (trial.Keys.Settings.Of<CaspSettings>().Alpha, trial.Keys.Settings.Of<CaspSettings>().TopN)));
        Assert.Equal("casp.alpha 0.1, casp.top_n 4", wide.Trials[1].Label);
        Assert.Equal(["held.csv"], study.Choosing.Keys.Settings.Data);
        Assert.Equal(["a.csv", "b.csv"], study.Test.Settings.Data);
        Assert.Equal([1, 4], study.Choosing.By);
        Assert.Equal([0.5], study.Ablations[0].Temperatures);
    }

    [Fact]
    public void Flags_win_over_the_sections_but_leave_their_files_and_their_trials()
    {
        Recipe flags = Recipe.Default.With("steps", 2).With("eval.samples", 3).With("data", "new.csv");
        string path = _folder.Write("study.yaml", """
            test: {data: test.csv, eval.samples: 256}
            methods: {grpo: {steps: 9, try: {steps: [5, 6]}}}
            """);
        Study study = StudyFile.Read(path, flags, Recipe.Default);
        (Settings test, Settings run) = (study.Test.Settings, study.Methods[0].Recipe.Settings);

        Assert.Equal((3, "test.csv", 2, "new.csv"), (test.Eval.Samples, test.Data[0], run.Steps, run.Data[0]));
        Assert.Equal([5, 6], study.Methods[0].Trials.Select(trial => trial.Keys.Settings.Steps));
    }

    [Theory]
    [InlineData("steps: 3", "needs methods")]
    [InlineData("methods: [grop]", ":1: 'grop' is no method, and has no key 'method'. Did you mean 'grpo'")]
    [InlineData("methods: [grpo, grpo]", "listed twice")]
    [InlineData("methods: [base]", "the model before training")]
    [InlineData("methods:\n  - grpo: {steps: 3}", ":2: methods takes names")]
    [InlineData("methods: {grpo: 3}", "takes keys, not a value")]
    [InlineData("methods: grpo\nablation: {}", ":2: There is no key 'ablation'. Did you mean 'ablations'")]
    [InlineData("methods: grpo\nseed: 3", "takes seeds")]
    [InlineData("methods: grpo\nseeds: 0", ":2: seeds is a count")]
    [InlineData("methods: grpo\nseeds: []", ":2: seeds is a count")]
    [InlineData("methods: grpo\nseeds: [1, x]", ":2: seeds must be a whole number")]
    [InlineData("methods: grpo\nchoose: {by: 0}", ":2: by must be at least 1")]
    [InlineData("methods: grpo\ntest: {seed: 1}", "the seed of its run")]
    [InlineData("methods: {grpo: {eval.samples: 2}}", "all are tested alike")]
    [InlineData("methods: {grpo: {try: {seed: [1, 2]}}}", "runs take seeds")]
    [InlineData("methods: {casp: {try: [0.1, 0.2]}}", "try takes recipe keys")]
    [InlineData("methods: {casp: {try: {casp.alpha: []}}}", "no value to try")]
    [InlineData("methods:\n  casp:\n    try:\n      casp.alhpa: [1]", ":4: There is no recipe key 'casp.alhpa'")]
    [InlineData("methods:\n  casp:\n    try:\n      casp.alpha: [0, 2]", ":4: casp.alpha must be")]
    [InlineData("methods: grpo\nablations: {a: {try: {steps: 1}}}", "must say what it is of")]
    [InlineData("methods: grpo\nablations: {a: {of: casp}}", "no method 'casp'")]
    [InlineData("methods: grpo\nablations: {a: {of: grpo}}", "compares nothing")]
    [InlineData("methods: grpo\nablations: {a: {of: base, try: {steps: 1}}}", "is not trained")]
    [InlineData("methods: grpo\nablations: {a: {of: grpo, steps: 1}}", "Put recipe keys under try")]
    [InlineData("methods: {grpo: {along: [1, 2]}}", "along takes recipe keys")]
    [InlineData("methods: {grpo: {along: {seed: [1, 2]}}}", "seed cannot be set here")]
    [InlineData("methods: {grpo: {along: {steps: [1, 2]}}}\nablations: {a: {of: grpo, temperatures: 1}}", "several")]
    public void A_mistake_is_named(string text, string message) =>
        Assert.Contains(message, Assert.Throws<InputException>(() => Read(text)).Message, StringComparison.Ordinal);

    [Fact]
    public void A_grid_too_large_to_run_is_refused_without_being_built()
    {
        string values = $"[{string.Join(", ", Enumerable.Range(1, 100))}]";
        string[] keys = ["steps", "rollout.prompts", "rollout.samples", "casp.top_n", "lora.rank"];
        string grid = string.Join(", ", keys.Select(key => $"{key}: {values}"));
        A_mistake_is_named("methods: {casp: {try: {" + grid + "}}}", "from 1 to 1000");
    }

    [SkippableFact]
    public void A_damaged_file_is_read_or_refused_and_never_crashes()
    {
        SlowTests.Mark();
        string[] scraps = ["", "[", "]", "{}", "[]", "null", "[[1]]", "{a: b}", ":", "-1", "\n", "of", "try", "*x"];
        Gen.Select(Gen.Int[0, Whole.Length - 1], Gen.Int[0, 12], Gen.Int[0, scraps.Length - 1]).Sample(
            (start, length, scrap) =>
            {
                string text = Whole[..start] + scraps[scrap] + Whole[Math.Min(Whole.Length, start + length)..];
                Exception? error = Record.Exception(() => Assert.NotEmpty(Read(text).Methods));
                Assert.True(error is null or InputException, $"{text}\n{error}");
            },
            seed: "0000000000a1",
            iter: 1500,
            threads: 1);
    }

    public void Dispose() => _folder.Dispose();

    private Study Read(string text) =>
        StudyFile.Read(_folder.Write("study.yaml", text), Recipe.Default, Recipe.Default);
}
