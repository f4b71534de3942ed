using Casp.Core.Tests.Verifiers.Python;
using Casp.Evaluation;
using Casp.Problems;
using Casp.Recipes;
using Casp.Verifiers;

namespace Casp.Core.Tests.Verifiers;

/// <summary>Rewards that wait, as on a network. Calls that run together meet at a barrier.</summary>
public sealed class WaitingRewardTests : IDisposable
{
    private const string Script = """
        import sys, threading, time
        everyone = threading.Barrier(4, timeout=60)
        def meets(data_source, solution_str, ground_truth, extra_info=None):
            return float(everyone.wait() >= 0)
        def naps(data_source, solution_str, ground_truth, extra_info=None):
            time.sleep(0.55)
            return float(threading.current_thread() is threading.main_thread())
        def hangs(completions):
            open(__file__ + ".started", "w").close()
            time.sleep(600)
        if __name__ == "__main__":
            hangs(input())
        """;

    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(2);

    private readonly TempFolder _folder = new();

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_verifier_is_called_as_often_at_once_as_it_allows(bool asPart)
    {
        using var judge = new Judge(Environment.ProcessorCount + 30);
        IVerifier verifier = asPart ? new WeightedReward(new RewardPart("judge", judge)) : judge;

        Verdict[] verdicts = Grading.Verify(Responses(2 * judge.Concurrency), verifier, _ => { }, default);

        Assert.All(verdicts, verdict => Assert.True(verdict.Correct));
    }

    [SkippableFact]
    public void A_function_of_verls_gets_threads_on_request_and_else_is_told_of_them()
    {
        string file = _folder.Write("r.py", Script);

        Graded together = Graded.Of("format-first.jsonl", file, ["meets"], "reward.concurrency=4");
        Graded alone = Graded.Of("format-first.jsonl", file, ["naps"]);

        Assert.Equal(("1111", "1111"), (together.Right, alone.Right));
        Assert.Contains(alone.Warnings, warning => warning.Contains("reward.concurrency", StringComparison.Ordinal));
    }

    [SkippableTheory]
    [InlineData("reward.functions", "FILE:hangs")]
    [InlineData("command.run", "python3 FILE")]
    public async Task Cancelling_does_not_wait_for_a_reward_that_hangs(string key, string value)
    {
        Programs.Find("python3");
        string file = _folder.Write("r.py", Script);
        using var verifier = new BuiltInVerifiers(
            Recipe.Default.With(key, value.Replace("FILE", file)).With("command.timeout_seconds", 600));
        using var stop = new CancellationTokenSource();
        Task grading = Task.Factory.StartNew(
            () => Grading.Verify(Responses(1), verifier, _ => { }, stop.Token),
            CancellationToken.None,
            TaskCreationOptions.LongRunning,
            TaskScheduler.Default);
        Assert.True(SpinWait.SpinUntil(() => grading.Wait(20) || File.Exists(file + ".started"), Patience));

        await stop.CancelAsync();

        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => grading.WaitAsync(Patience));
    }

    public void Dispose() => _folder.Dispose();

    private StoredResponse[] Responses(int count) =>
        new ResponseFile(new DataOptions(), null, null).Read(
            _folder.Write("responses.jsonl", string.Concat(Enumerable.Range(0, count)
                .Select(id => $$"""{"id": {{id}}, "answer": "1", "response": "1"}""" + "\n"))),
            _ => { });

    private sealed class Judge(int concurrency) : IVerifier, IDisposable
    {
        private readonly Barrier _everyone = new(concurrency);

        public int Concurrency => concurrency;

        public Verdict Verify(Problem problem, string response) => new(_everyone.SignalAndWait(Patience));

        public void Dispose() => _everyone.Dispose();
    }
}
