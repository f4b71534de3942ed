using System.Text.Json;
using Casp.Problems;
using Casp.Recipes;
using Casp.Verifiers;
using Casp.Verifiers.Command;

namespace Casp.Core.Tests.Verifiers.Command;

public class CommandVerifierTests
{
    private static readonly Problem Sum = new("p1", "What is 6 + 6?", "12") { Location = "rows.jsonl:3" };

    [Theory]
    [InlineData("""{"correct": true}""", true, 1)]
    [InlineData("""{"correct": false, "reward": null}""", false, 0)]
    [InlineData("""{"reward": 0.5}""", false, 0.5)]
    [InlineData("""{"reward": 1, "other": []}""", true, 1)]
    [InlineData("""{"correct": true, "reward": -2}""", true, -2)]
    public void A_reply_gives_either_field_or_both(string reply, bool correct, double reward)
    {
        Verdict verdict = RewardProtocol.Verdict(reply, Sum);
        Assert.Equal((correct, reward), (verdict.Correct, verdict.Reward));
        Assert.NotEmpty(verdict.Reason);
    }

    [Theory]
    [InlineData("loading...")]
    [InlineData("1")]
    [InlineData("{}")]
    [InlineData("""{"reward": NaN}""")]
    [InlineData("""{"reward": 1e999}""")]
    [InlineData("""{"correct": "no"}""")]
    public void Any_other_reply_is_refused(string reply)
    {
        string message = Assert.Throws<InputException>(() => RewardProtocol.Verdict(reply, Sum)).Message;
        Assert.Contains("rows.jsonl:3", message);
        Assert.Contains(reply, message);
    }

    [Fact]
    public void A_request_is_one_line_of_ASCII()
    {
        const string Response = "é\n\u2028$(x)";
        var problem = new Problem("p", "q", "a")
        {
            Fields = new Dictionary<string, JsonElement> { ["Level"] = JsonElement.Parse("[\n\"é\"]") },
        };
        byte[] line = RewardProtocol.Request(new(problem, Response));
        Assert.All(line[..^1], letter => Assert.InRange(letter, 32, 126));
        JsonElement request = JsonElement.Parse(line);
        Assert.Equal(Response, request.GetProperty("response").GetString());
        Assert.Equal("q", request.GetProperty("messages")[0].GetProperty("content").GetString());
        Assert.Equal("é", request.GetProperty("fields").GetProperty("Level")[0].GetString());
    }

    [SkippableFact]
    public void Processes_are_reused_and_replies_reach_their_callers()
    {
        using var verifier = Shell("""
            while read -r line; do
              case "$line" in *even*) reward=1;; *) reward=0;; esac
              echo "{\"reward\": $reward, \"reason\": \"$$\"}"
            done
            """);
        var verdicts = new Verdict[200];
        Parallel.For(0, 200, i => verdicts[i] = verifier.Verify(Sum, i % 2 == 0 ? "even" : "odd"));
        Assert.Equal(Enumerable.Range(0, 200).Select(i => i % 2 == 0), verdicts.Select(verdict => verdict.Correct));
        Assert.InRange(verdicts.DistinctBy(verdict => verdict.Reason).Count(), 1, 2);
    }

    [SkippableFact]
    public void A_process_that_never_reads_times_out()
    {
        using var verifier = Shell("sleep 600", seconds: 0.2);
        var error = Assert.Throws<TimeoutException>(() => verifier.Verify(Sum, new string('x', 1 << 20)));
        Assert.Contains("command.timeout_seconds", error.Message);
    }

    [SkippableTheory]
    [InlineData("read -r line; echo 'no such key' >&2; exit 3", "exit code 3: no such key")]
    [InlineData("read -r line; sleep 600 & exit 4", "exit code 4")]
    [InlineData("""read -r line; echo '{"error": "no database"}'""", "no database")]
    public void A_fault_is_an_error_and_not_a_reward(string command, string message)
    {
        using var verifier = Shell(command);
        Assert.Contains(message, Assert.Throws<IOException>(() => verifier.Verify(Sum, "12")).Message);
    }

    [SkippableFact]
    public void A_death_is_noticed_though_a_detached_child_holds_the_pipes()
    {
        Programs.Find("setsid");
        using var folder = new TempFolder();
        using var verifier = Shell($"""
            read -r line; cd '{folder.Root}'; mkfifo detached
            setsid sh -c 'echo >detached; while [ -e detached ]; do sleep 1; done' &
            read -r line <detached; exit 4
            """, restarts: 0);

        Assert.Contains("exit code 4", Assert.Throws<IOException>(() => verifier.Verify(Sum, "12")).Message);
    }

    [SkippableFact]
    public void Disposal_lets_the_process_finish()
    {
        using var folder = new TempFolder();
        using (var verifier = Shell($"cat >/dev/null; echo done >'{folder.Path("log")}'"))
        {
            verifier.Check(Sum);
        }

        Assert.Equal("done\n", File.ReadAllText(folder.Path("log")));
    }

    [SkippableTheory]
    [InlineData(null)]
    [InlineData("/absent/reward")]
    public void A_missing_command_is_refused_before_any_work(string? command)
    {
        using var verifier = Shell(command, trial: 60);
        Assert.Contains("command.run", Assert.Throws<InputException>(() => verifier.Check(Sum)).Message);
    }

    [SkippableFact]
    public void The_sample_scores_responses()
    {
        string[] folders = (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator);
        Skip.IfNot(folders.Any(folder => File.Exists(Path.Combine(folder, "python3"))), "Python is not here.");
        using var verifier = Shell($"python3 '{Repository.Path("samples/reward.py")}'");
        Verdict right = verifier.Verify(Sum, "It is 12.");
        Assert.Equal((true, "12"), (right.Correct, right.Extracted));
        Assert.Equal(0.997, right.Reward, 9);
        Assert.False(verifier.Verify(Sum, "13").Correct);
    }

    /// <summary>The times are so long that a busy machine reaches none that a test has not shortened.</summary>
    private static CommandVerifier Shell(string? command, double seconds = 60, double trial = 0, int restarts = 3)
    {
        Skip.If(OperatingSystem.IsWindows(), "These rewards are written for sh.");
        return new(new CommandOptions { Run = command, TimeoutSeconds = seconds, Processes = 2, Restarts = restarts })
        {
            Trial = TimeSpan.FromSeconds(trial),
            Grace = TimeSpan.FromMinutes(1),
        };
    }
}
