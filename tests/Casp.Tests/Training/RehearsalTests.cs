using System.Text.Json;
using Casp.Evaluation;
using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;
using Casp.Tests.Runs;
using Casp.Training;
using Casp.Verifiers;

namespace Casp.Tests.Training;

/// <summary>In the tiny task's tokenizer, 0 ends a response, and 2 to 5 are the numbers 1 to 4.</summary>
public sealed class RehearsalTests : IDisposable
{
    private readonly TinyTask _task = new();
    private readonly List<string> _log = [];

    private Recipe Rehearsing =>
        _task.Recipe.With("rehearsal.weight", 1).With("rehearsal.samples", 32).With("rollout.batch", 64);

    private Recipe Unsampled => Rehearsing.With("rehearsal.samples", 0);

    [Fact]
    public void The_bank_holds_distinct_finished_right_responses_to_the_problems_that_the_run_reaches()
    {
        // Every response is right, so only being cut off, being there already or a full bank keeps one out.
        Recipe recipe = Rehearsing.With("steps", 1).With("rehearsal.capacity", 3);
        List<(int, int)> progress = [];
        StepRecord step = new Trainer(recipe) { Verifier = new Rule(_ => true) }
            .TrainAsync(_task.Path("run"), Filling((done, all) => progress.Add((done, all)))).Await().Steps[0];

        BankEntry[] bank = Bank("run", 1);
        int[][] responses = [.. bank.SelectMany(entry => entry.Responses)];
        Assert.Equal(new DataOrder(16, 0).Take(6).Select(next => next.Index).Order(), bank.Select(e => e.Problem));
        Assert.Equal([(0, 6), (4, 6), (6, 6)], progress);
        Assert.InRange(step.Values["truncated_share"], 0.3, 1);
        Assert.All(responses, response => Assert.Equal(0, response[^1]));
        Assert.All(bank, entry => Assert.Distinct(entry.Responses, SameTokens.Comparer));
        Assert.Equal(3, bank.Max(entry => entry.Responses.Count));
        Assert.Equal(responses.Length, step.Values["bank_responses"]);
        Assert.Equal(responses.Sum(response => response.Length), step.Values["bank_tokens"]);
        Assert.Equal(bank.Count(entry => entry.Responses.Count > 0) / 6.0, step.Values["bank_coverage"]);
        Assert.Equal(6 * (8 + 32), step.Values["sampled_responses"]);

        // A group that is all right rehearses nothing.
        Assert.Equal((0, 0), (step.Values["rehearsed_tokens"], step.Values["updates"]));
    }

    [Theory]
    [InlineData("method=grpo")]
    [InlineData("method=casp rollout.dynamic_sampling=true")]
    public void It_teaches_where_every_response_is_wrong_and_a_policy_gradient_cannot(string keys)
    {
        // Only the worked solutions' form is right, which this model all but never samples.
        const string Long = "4,3,2,1";
        Problem[] problems =
            [.. Enumerable.Range(1, 4).Select(i => new Problem($"{i}", $"{i} :", "") { Solution = Long })];
        IReadOnlyList<StepRecord> Train(string run, double weight) => new Trainer(
            keys.Split(' ').Aggregate(Unsampled, (recipe, key) => recipe.Assign(key)).With("steps", 40)
                .With("rollout.max_tokens", 8).With("rollout.max_rounds", 2).With("optimizer.learning_rate", 1e-2)
                .With("rehearsal.solutions", true).With("rehearsal.weight", weight))
        {
            Problems = problems,
            Verifier = new Rule(text => text.Replace(" ", "", StringComparison.Ordinal) == Long),
            Log = _log.Add,
        }.Train(_task.Path(run));

        (IReadOnlyList<StepRecord> with, IReadOnlyList<StepRecord> without) = (Train("with", 1), Train("without", 0));

        Assert.Equal((1, 1), (with[0].Values["all_wrong_groups"], with[0].Values["rescued_groups"]));
        Assert.Equal(6 * 8, with[0].Values["rehearsed_tokens"]);
        Assert.InRange(with[^1].Values["accuracy"], 0.5, 1);
        Assert.Equal(0, without.Max(step => step.Values["accuracy"]));
        Assert.Single(
            _log, line => line.Contains(" no effect, because rehearsal.weight is 0", StringComparison.Ordinal));
    }

    [Fact]
    public void Training_adds_to_a_bank_that_starts_empty()
    {
        IReadOnlyList<StepRecord> steps = Train("run", Unsampled.With("steps", 12));

        Assert.Contains(
            _log, line => line.StartsWith("Warning: the rehearsal bank starts empty", StringComparison.Ordinal));
        Assert.Equal(0, steps[0].Values["rehearsed_tokens"]);
        Assert.True(steps[^1].Values["rehearsed_tokens"] > 0);
        AssertRight(Bank("run", 12));
    }

    [Fact]
    public void A_worked_solution_enters_only_if_it_is_right_and_fits()
    {
        string data = _task.Folder.Write("solved.jsonl", """
            {"problem": "1 2 :", "answer": "1", "solution": "1"}
            {"problem": "2 2 :", "answer": "2", "solution": "3"}
            {"problem": "3 2 :", "answer": "3", "solution": "1 : 2 : 3"}
            {"problem": "4 2 :", "answer": "4"}
            """);

        Train("run", Unsampled.With("data", data).With("rehearsal.solutions", true).With("steps", 1));

        Assert.Equal([[2, 0]], Bank("run", 0).SelectMany(entry => entry.Responses));
        Assert.Contains(_log, line => line.Contains("1 were not right and 1 were longer", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void An_evaluation_is_matched_by_question_and_verified_again(bool otherFile)
    {
        // The other file asks the same questions in reverse, under the same name and ids. The evaluation's own
        // verifier accepts everything.
        string[] lines = [.. ProblemReader.Read(_task.Data).Select(problem =>
            JsonSerializer.Serialize(new { problem = problem.Question, answer = problem.Answer }))];
        Directory.CreateDirectory(_task.Path("other"));
        string data = _task.Folder.Write("sums.jsonl", string.Join('\n', lines));
        string other = _task.Folder.Write("other/sums.jsonl", string.Join('\n', Enumerable.Reverse(lines)));
        new Evaluator(_task.Recipe.With("data", otherFile ? other : data).With("eval.samples", 64))
        {
            Verifier = new Rule(_ => true),
        }.Evaluate(_task.Path("eval"));
        Recipe recipe = Unsampled.With("data", data).With("rehearsal.evaluations", _task.Path("eval"));

        Train("run", recipe.With("checkpoint.keep", 9).With("rehearsal.capacity", 64));

        // The unknown token is written as text that takes three tokens, which is too long.
        using var verifier = new BuiltInVerifiers();
        IReadOnlyList<Problem> asked = ProblemReader.Read(otherFile ? other : data);
        int expected = EvaluationFolder.ReadSamples(_task.Path("eval"))
            .Where(sample => sample.Finished && !sample.Response.Contains("<unk>", StringComparison.Ordinal)
                && verifier.Verify(asked.Single(problem => problem.Id == sample.Id), sample.Response).Correct)
            .DistinctBy(sample => (sample.Id, sample.Response)).Count();
        Assert.Equal(expected, Bank("run", 0).Sum(entry => entry.Responses.Count));
        AssertRight(Bank("run", 0));

        // The run depends on the responses, not on where they lie.
        Directory.Move(_task.Path("eval"), _task.Path("moved"));
        Recipe longer = Recipe.Default.With("rehearsal.evaluations", _task.Path("moved"));
        Assert.Equal(4, Train("run", longer.With("steps", 4)).Count);
        File.WriteAllLines(
            _task.Path("moved/samples.jsonl"), File.ReadAllLines(_task.Path("moved/samples.jsonl"))[..99]);
        Assert.Contains(
            "rehearsal starts from has changed", Refusal(longer.With("steps", 5)), StringComparison.Ordinal);
    }

    [Fact]
    public void A_source_that_gives_nothing_is_refused_before_any_work()
    {
        string data = _task.Folder.Write("unasked.jsonl", """{"problem": "1 1 1 :", "answer": "1"}""");
        new Evaluator(_task.Recipe.With("data", data)).Evaluate(_task.Path("eval"));

        Assert.Contains(
            "reader.solution_column", Refusal(Rehearsing.With("data", data).With("rehearsal.solutions", true)));
        Assert.Contains(
            "not a folder that 'casp eval'", Refusal(Rehearsing.With("rehearsal.evaluations", _task.Model)));
        Assert.Contains(
            "no response to a training", Refusal(Rehearsing.With("rehearsal.evaluations", _task.Path("eval"))));
        File.Delete(data);
        Assert.Contains(
            "cannot be read to match", Refusal(Rehearsing.With("rehearsal.evaluations", _task.Path("eval"))));
        Assert.False(Directory.Exists(_task.Path("run")));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    public void A_run_that_is_stopped_while_it_fills_its_bank_goes_on_from_there(int stepsBefore)
    {
        // A run that is made longer reaches new problems, which the starting model must answer, not the trained one.
        Recipe recipe = Rehearsing.With("rollout.prompts", 4).With("steps", 4).With("optimizer.learning_rate", 0.05);
        Train("straight", recipe);
        if (stepsBefore > 0)
        {
            Train("run", recipe.With("steps", stepsBefore));
        }

        using var stop = new CancellationTokenSource();
        IProgress<TrainingProgress> stopping = Filling((done, _) => (done == 8 ? stop : null)?.Cancel());
        Assert.ThrowsAny<OperationCanceledException>(
            new Trainer(recipe) { Resume = true }.TrainAsync(_task.Path("run"), stopping, stop.Token).Await);
        Assert.Equal(8, Bank("run", stepsBefore).Length);
        Train("run", recipe);

        Assert.Equal(Read("straight", "model/model.safetensors"), Read("run", "model/model.safetensors"));
        string bank = $"checkpoints/step-000004/{RehearsalBank.FileName}";
        Assert.Equal(Read("straight", bank), Read("run", bank));
    }

    [Fact]
    public void A_damaged_bank_makes_its_checkpoint_damaged()
    {
        Train("run", Rehearsing.With("checkpoint.every", 1));
        File.AppendAllText(new SavedRun(_task.Path("run")).Checkpoint(3, RehearsalBank.FileName), "\n");

        Train("run", Rehearsing);

        Assert.Contains("Going on from step 2.", _log);
    }

    public void Dispose() => _task.Dispose();

    private static InlineProgress<TrainingProgress> Filling(Action<int, int> handle) => new(now =>
    {
        if (now.IsPreparing)
        {
            handle(now.Done, now.Total);
        }
    });

    private static void AssertRight(BankEntry[] bank)
    {
        Assert.True(bank.Count(entry => entry.Responses.Count > 0) > 3);
        Assert.All(bank, entry => Assert.All(entry.Responses, ids => Assert.Contains(2 + (entry.Problem / 4), ids)));
    }

    private IReadOnlyList<StepRecord> Train(string run, Recipe recipe) =>
        new Trainer(recipe) { Resume = true, Log = _log.Add }.Train(_task.Path(run));

    private string Refusal(Recipe recipe) => Assert.Throws<InputException>(() => Train("run", recipe)).Message;

    private byte[] Read(string run, string file) => File.ReadAllBytes(_task.Path($"{run}/{file}"));

    private BankEntry[] Bank(string run, int step) =>
        [.. JsonLines.Read<BankEntry>(new SavedRun(_task.Path(run)).Checkpoint(step, RehearsalBank.FileName))];

    private sealed class Rule(Func<string, bool> isRight) : IVerifier
    {
        public Verdict Verify(Problem problem, string response) => new(isRight(response));
    }
}
