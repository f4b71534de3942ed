using System.Diagnostics;
using System.Runtime.ExceptionServices;

namespace Casp.Backend.Cpu;

/// <summary>
/// The threads that help with kernels. The caller works too, and waits only for tasks that a helper has begun. So a
/// helper whose core another program has taken delays nothing, whereas OpenMP waits for every thread twice in each
/// call.
/// </summary>
internal static class Workers
{
    /// <summary>
    /// How long a thread waits before it sleeps. It is long because some systems wake a thread on its waker's core, and
    /// take many milliseconds to move it.
    /// </summary>
    private static readonly TimeSpan Patience = TimeSpan.FromMilliseconds(10);

    /// <summary>After this, a waiting thread offers its core to others. So it tends to lose it between tasks.</summary>
    private static readonly TimeSpan YieldAfter = TimeSpan.FromMicroseconds(20);

    private static readonly List<ManualResetEventSlim> Bells = [];
    private static Job? _current;

    /// <summary>
    /// Calls <paramref name="body"/> for each index, <paramref name="stride"/> indices to a task. While the helpers
    /// serve another caller, this one works alone.
    /// </summary>
    public static void Run(int threads, int count, int stride, Action<int> body)
    {
        var job = new Job(threads - 1, count, stride, body);
        if (threads == 1 || Interlocked.CompareExchange(ref _current, job, null) is not null)
        {
            job.Work(0);
        }
        else
        {
            try
            {
                Wake(job.Helpers);
                job.Work(0);
                job.Wait();
            }
            finally
            {
                Volatile.Write(ref _current, null);
            }
        }

        job.Failure?.Throw();
    }

    private static void Wake(int helpers)
    {
        for (int i = 0; i < helpers; i++)
        {
            if (i == Bells.Count)
            {
                (int index, var bell) = (i, new ManualResetEventSlim(initialState: true, spinCount: 0));
                new Thread(() => Serve(index, bell)) { IsBackground = true, Name = "Casp kernels" }.UnsafeStart();
                Bells.Add(bell);
            }

            if (!Bells[i].IsSet)
            {
                Bells[i].Set();
            }
        }
    }

    private static void Serve(int index, ManualResetEventSlim bell)
    {
        Job? Open() => Volatile.Read(ref _current) is Job job && index < job.Helpers && job.HasTasks ? job : null;
        for (long idleSince = Stopwatch.GetTimestamp(); ;)
        {
            if (Open() is Job job)
            {
                job.Work(index + 1);
                idleSince = Stopwatch.GetTimestamp();
            }
            else if (!Pause(idleSince))
            {
                // A job that comes after the bell is reset rings it, and one that came before is seen here.
                bell.Reset();
                Interlocked.MemoryBarrier();
                if (Open() is null)
                {
                    bell.Wait();
                }

                idleSince = Stopwatch.GetTimestamp();
            }
        }
    }

    /// <summary>Waits a moment, and says whether to go on waiting.</summary>
    private static bool Pause(long since)
    {
        TimeSpan waited = Stopwatch.GetElapsedTime(since);
        if (waited > YieldAfter)
        {
            Thread.Yield();
        }
        else
        {
            Thread.SpinWait(1);
        }

        return waited < Patience;
    }

    private sealed class Job(int helpers, int count, int stride, Action<int> body)
    {
        /// <summary>Keeps each share's counter in cache lines of its own.</summary>
        private const int Spacing = 32;

        private readonly int[] _taken = new int[(helpers + 2) * Spacing];
        private volatile bool _isHandedOut;
        private int _done;
        private int _callerSleeps;

        public int Helpers => helpers;

        public bool HasTasks => !_isHandedOut;

        public ExceptionDispatchInfo? Failure { get; private set; }

        private int Shares => helpers + 1;

        /// <summary>
        /// Does the thread's own share of the indices, and then what is left of the others'. A thread thus has the same
        /// rows in one kernel after another, and finds them in its core's cache.
        /// </summary>
        public void Work(int thread)
        {
            int done = 0;
            for (int i = 0; i < Shares && HasTasks; i++)
            {
                done += Take((thread + i) % Shares);
            }

            _isHandedOut = true;
            if (Interlocked.Add(ref _done, done) == count && Volatile.Read(ref _callerSleeps) == 1)
            {
                lock (this)
                {
                    Monitor.Pulse(this);
                }
            }
        }

        private int Take(int share)
        {
            (int first, int last) = ((int)((long)count * share / Shares), (int)((long)count * (share + 1) / Shares));
            int start, done = 0;
            while ((start = first + Interlocked.Add(ref _taken[(share + 1) * Spacing], stride) - stride) < last)
            {
                int end = Math.Min(last, start + stride);
                done += end - start;
                try
                {
                    for (int i = start; i < end && Failure is null; i++)
                    {
                        body(i);
                    }
                }
                catch (Exception e)
                {
                    Failure = ExceptionDispatchInfo.Capture(e);
                }
            }

            return done;
        }

        public void Wait()
        {
            for (long since = Stopwatch.GetTimestamp(); Volatile.Read(ref _done) < count;)
            {
                if (!Pause(since))
                {
                    lock (this)
                    {
                        Interlocked.Exchange(ref _callerSleeps, 1);
                        _ = Volatile.Read(ref _done) < count && Monitor.Wait(this);
                    }
                }
            }
        }
    }
}
