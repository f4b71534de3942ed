using Casp.Backend.Cpu;

namespace Casp.Tests.Backend;

public class WorkersTests
{
    [Fact]
    public void Every_index_is_done_once_also_for_callers_that_overlap_or_nest()
    {
        Parallel.For(0, 3, caller =>
        {
            var random = new RandomStream((ulong)caller);
            for (int trial = 0; trial < 2000; trial++)
            {
                int[] calls = new int[random.Next(40)];

                Workers.Run(1 + random.Next(4), calls.Length, 1 + random.Next(5), i =>
                    Workers.Run(2, 2, 1, _ => Interlocked.Increment(ref calls[i])));

                Assert.All(calls, count => Assert.Equal(2, count));
            }
        });
    }

    [Fact]
    public void Helpers_wake_for_a_job_and_the_caller_waits_for_what_they_began()
    {
        for (int round = 0; round < 3; round++)
        {
            // Long enough for the helpers to fall asleep, and later for the caller.
            Thread.Sleep(50);
            using var together = new Barrier(3);
            (int caller, int done) = (Environment.CurrentManagedThreadId, 0);

            Workers.Run(3, 3, 1, _ =>
            {
                Assert.True(together.SignalAndWait(TimeSpan.FromMinutes(1)), "A helper never came.");
                Thread.Sleep(Environment.CurrentManagedThreadId == caller ? 0 : 50);
                Interlocked.Increment(ref done);
            });

            Assert.Equal(3, done);
        }
    }

    [Fact]
    public void A_failure_reaches_the_caller_and_leaves_the_helpers_usable()
    {
        int sum = 0;

        Assert.Throws<DivideByZeroException>(() => Workers.Run(3, 100, 1, i => _ = 1 / (i - 57)));
        Workers.Run(3, 100, 1, i => Interlocked.Add(ref sum, i));

        Assert.Equal(4950, sum);
    }
}
