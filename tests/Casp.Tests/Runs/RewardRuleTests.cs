using Casp.Evaluation;
using Casp.Problems;
using Casp.Runs;
using Casp.Training;
using Casp.Verifiers;

namespace Casp.Tests.Runs;

/// <summary>What counts as right, in runs and evaluations that are begun, stored and continued.</summary>
public sealed class RewardRuleTests : IDisposable
{
    private readonly TinyTask _task = new();

    public void Dispose() => _task.Dispose();

    [SkippableFact]
    public void A_stored_run_keeps_the_rule_that_it_began_with()
    {
        var run = new SavedRun(Stored("run"));
        Command Resume(int steps, params string[] more) =>
            Command.Succeed(["train", "--out", run.Root, "--resume", "--steps", $"{steps}", .. more]);

        Assert.Contains("counts as right by has_format, but check_result gives it 0", Resume(2).Error);
        Assert.Contains("right if has_format gives at least 1.", Resume(3).Error);
        Resume(4, "--set", "reward.correct=check_result", "--new-reward");

        Assert.Equal([1, 1, 1], Enumerable.Range(1, 3).Select(step => run.Metrics[(step, "accuracy")]));
        Assert.Equal(run.Metrics[(4, "rewards/check_result/mean")], run.Metrics[(4, "accuracy")]);
        Assert.True(run.Metrics[(4, "accuracy")] < 1);
    }

    [SkippableFact]
    public void A_stored_evaluation_is_verified_again_by_todays_rule_and_goes_on()
    {
        string folder = Stored("eval");
        string[] before = [.. EvaluationFolder.ReadSamples(folder).Select(sample => sample.Response)];

        Command.Succeed("eval", Path.Combine(folder, "recipe.yaml"), "--out", folder, "-n", "3");

        SampleRecord[] after = [.. EvaluationFolder.ReadSamples(folder)];
        Assert.Equal(48, after.Length);
        Assert.Equal(before, after[..32].Select(sample => sample.Response));
        Assert.All(after, sample => Assert.Equal(sample.RewardParts!["check_result"] == 1, sample.Correct));
    }

    [SkippableFact]
    public void A_doubtful_guess_is_warned_of_in_every_command()
    {
        Programs.Find("python3");
        string reward = _task.Folder.Write("r.py", "def graded(completions): return [len(c) + 1 for c in completions]");
        string[] args = [_task.RecipeFile, "--reward", reward + ":graded", "--out"];
        string[][] commands =
        [
            ["train", .. args, _task.Path("run")],
            ["eval", .. args, _task.Path("eval"), "-n", "4"],

            // This one has nothing left to sample or to verify.
            ["eval", .. args, _task.Path("eval"), "-n", "4"],
            ["grade", _task.Path("eval/samples.jsonl"), "--reward", reward + ":graded", "--json"],
        ];

        Assert.All(commands, command => Assert.Single(
            Command.Succeed(command).Error.Split('\n'),
            line => line.StartsWith("Warning", StringComparison.Ordinal) && line.Contains("set reward.threshold=")));
    }

    [Fact]
    public void Another_verifier_for_a_part_or_a_problem_gives_new_verdicts()
    {
        double Evaluate(IVerifier verifier, string ofProblems = "math") => new Evaluator(_task.Recipe)
        {
            Verifier = verifier,
            Problems = [new Problem("a", "1 2 :", "1") { Verifier = ofProblems }],
        }.Evaluate(_task.Path("eval"))[1];

        Assert.Equal(1, Evaluate(new WeightedReward(RewardPart.Of("p", _ => 1))));
        Assert.Equal(0, Evaluate(new WeightedReward(RewardPart.Of("p", _ => 0))));
        Assert.Equal(1, Evaluate(new WeightedReward(new RewardPart("p", new AcceptsMath()))));
        Assert.Equal(0, Evaluate(new WeightedReward(new RewardPart("p", new AcceptsMath())), "exact"));
    }

    [Fact]
    public void A_run_goes_on_with_the_same_part_and_refuses_another()
    {
        void Train(int steps, RewardPart part) => new Trainer(_task.Recipe.With("steps", steps))
        {
            Verifier = new WeightedReward(part),
            Resume = true,
        }.Train(_task.Path("run"));

        Train(1, RewardPart.Of("p", request => request.Tokens));
        Train(2, RewardPart.Of("p", request => request.Tokens));

        Assert.Contains(
            "the verifier's type in the part p was function and is now",
            Assert.Throws<InputException>(() => Train(3, new RewardPart("p", new AcceptsMath()))).Message);
        Assert.Equal(2, MetricsLog.Read(_task.Path("run")).Count());
    }

    /// <summary>
    /// A copy of a folder that commit c8c9e60 wrote, in which the first of two functions, a format reward, decided.
    /// Its paths were made relative, and its pages and plots removed. It is never regenerated.
    /// </summary>
    private string Stored(string name)
    {
        Programs.Find("python3");
        string fixtures = Repository.Path("tests/Casp.Tests/Fixtures");
        foreach (string part in (string[])["guessed-reward", "run-format-2"])
        {
            foreach (string file in Directory.GetFiles(Path.Combine(fixtures, part), "*", SearchOption.AllDirectories))
            {
                string target = _task.Path(Path.GetRelativePath(fixtures, file));
                Directory.CreateDirectory(Path.GetDirectoryName(target)!);
                File.Copy(file, target);
            }
        }

        return _task.Path("guessed-reward/" + name);
    }

    private sealed class AcceptsMath : IVerifier
    {
        public Verdict Verify(Problem problem, string response) => new(problem.Verifier == "math");
    }
}
