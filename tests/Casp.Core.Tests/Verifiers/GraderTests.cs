using Casp.Problems;
using Casp.Verifiers;

namespace Casp.Core.Tests.Verifiers;

public class GraderTests
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(2);
    private static readonly Problem[] Problems = [new("a", "?", "0"), new("b", "?", "1")];

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void An_asynchronous_verifier_has_sixteen_calls_under_way_and_no_more(bool asPart)
    {
        var full = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        int running = 0;
        var judge = new Judge(async (request, cancel) =>
        {
            int now = Interlocked.Increment(ref running);
            Assert.InRange(now, 1, 16);
            if (now == 16)
            {
                full.TrySetResult();
            }

            await full.Task.WaitAsync(Patience, cancel);
            Interlocked.Decrement(ref running);
            return new Verdict(request.Text == request.Problem.Answer);
        });
        IVerifier verifier = asPart ? new WeightedReward(new RewardPart("judge", judge)) : judge;

        Verdict[] verdicts = new Grader(verifier).Grade(Requests(50), default);

        Assert.Equal([0, 1], verdicts.Index().Where(each => each.Item.Correct).Select(each => each.Index));
    }

    [Fact]
    public void Cancelling_reaches_an_asynchronous_verifier_and_waits_until_it_has_ended()
    {
        using var stop = new CancellationTokenSource();
        (int started, int ended) = (0, 0);
        var judge = new Judge(async (_, cancel) =>
        {
            Interlocked.Increment(ref started);
            await stop.CancelAsync();
            await Task.Delay(Timeout.Infinite, cancel).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            await Task.Delay(20, CancellationToken.None);
            Interlocked.Increment(ref ended);
            throw new OperationCanceledException(cancel);
        });

        Assert.ThrowsAny<OperationCanceledException>(() => new Grader(judge).Grade(Requests(40), stop.Token));

        Assert.InRange(started, 1, 16);
        Assert.Equal(started, ended);
    }

    [Theory]
    [InlineData(false, false, new[] { 64, 36 })]
    [InlineData(true, false, new[] { 100 })]
    [InlineData(true, true, new[] { 100 })]
    public void A_batch_verifier_gets_each_problems_responses_side_by_side(bool inOne, bool asPart, int[] sizes)
    {
        var ranker = new Ranker();
        IVerifier verifier = asPart ? new WeightedReward(new RewardPart("rank", ranker)) : ranker;

        Verdict[] verdicts = new Grader(verifier) { InOneBatch = inOne }.Grade(Requests(100), default);

        Assert.Equal(Enumerable.Range(0, 100).Select(i => (double)i), verdicts.Select(verdict => verdict.Reward));
        Assert.Equal(sizes, ranker.Batches.Select(batch => batch.Length));
        Assert.All(ranker.Batches, batch => Assert.Equal(batch.Order(), batch));
    }

    [Fact]
    public void A_batch_with_too_few_verdicts_is_an_error_and_no_endless_wait()
    {
        var error = Assert.Throws<InvalidOperationException>(
            () => new Grader(new Ranker { Drops = 1 }).Grade(Requests(4), default));

        Assert.Equal("Ranker gave 3 verdicts for 4 responses.", error.Message);
    }

    [Fact]
    public void Both_kinds_can_be_called_as_plain_verifiers()
    {
        IVerifier judge = new Judge((request, _) => Task.FromResult(new Verdict(request.Text == "7")));

        Assert.True(judge.Verify(Problems[0], "7").Correct);
        Assert.Equal(7, ((IVerifier)new Ranker()).Verify(Problems[0], "7").Reward);
    }

    private static IEnumerable<RewardRequest> Requests(int count) =>
        Enumerable.Range(0, count).Select(i => new RewardRequest(Problems[i % 2], $"{i}"));

    private sealed class Judge(Func<RewardRequest, CancellationToken, Task<Verdict>> verify) : IAsyncVerifier
    {
        public Task<Verdict> VerifyAsync(RewardRequest request, CancellationToken cancel) => verify(request, cancel);
    }

    private sealed class Ranker : IBatchVerifier
    {
        public List<string[]> Batches { get; } = [];

        public int Drops { get; init; }

        public async Task<IReadOnlyList<Verdict>> VerifyAsync(
            IReadOnlyList<RewardRequest> batch, CancellationToken cancel)
        {
            await Task.Yield();
            Batches.Add([.. batch.Select(request => request.Problem.Id)]);
            return [.. batch.Skip(Drops).Select(each => new Verdict(false) { Reward = double.Parse(each.Text, null) })];
        }
    }
}
