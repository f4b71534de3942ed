using System.Runtime.ExceptionServices;
using System.Runtime.InteropServices;
using System.Text.Json;
using System.Text.Json.Serialization;

namespace Casp.Distributed;

/// <summary>
/// The MPI processes that share a job, each of which is called a rank. Every rank must make the same collective calls
/// in the same order. Without MPI there is one rank, and each call returns what it was given.
/// </summary>
internal sealed class Ranks
{
    private static readonly JsonSerializerOptions Json = new()
    {
        IncludeFields = true,
        NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals,
    };

    private static readonly Lazy<Ranks> Joined = new(Join);

    private readonly Mpi? _mpi;
    private Heartbeat? _heartbeat;
    private bool _failed;
    private bool _left;

    private Ranks(Mpi? mpi) => _mpi = mpi;

    public static Ranks Alone { get; } = new(null);

    /// <summary>
    /// The launcher's ranks, or <see cref="Alone"/>. MPI is loaded on first use, and only under a launcher.
    /// </summary>
    public static Ranks World => Joined.Value;

    /// <summary>Whether this process is a rank other than 0, and so should leave the printing to rank 0.</summary>
    public static bool IsFollower => Joined.IsValueCreated && !World.IsFirst;

    public int Index => _mpi?.Rank ?? 0;

    public int Count => _mpi?.Size ?? 1;

    /// <summary>The first rank alone creates files; the others only fill in their shares of the tensors.</summary>
    public bool IsFirst => Index == 0;

    /// <summary>
    /// Whether several ranks have agreed to stop, though this one may have had no signal and no failure itself.
    /// </summary>
    public bool IsStopping { get; private set; }

    /// <summary>
    /// After an exception, whether all ranks are handling one too. Only then is it safe to make collective calls, for
    /// example to save a checkpoint.
    /// </summary>
    public bool AreInStep => Count == 1 || IsStopping;

    public Mpi Mpi => _mpi ?? throw new InvalidOperationException("This process is alone.");

    /// <summary>
    /// Whether this rank works on the item at this index of a list that is dealt to the ranks in turn.
    /// </summary>
    public bool Owns(int place) => place % Count == Index;

    /// <summary>This rank's items of such a list.</summary>
    public T[] Own<T>(IEnumerable<T> items) => [.. items.Where((_, place) => Owns(place))];

    /// <summary>Every rank's value, by rank. Values travel as JSON.</summary>
    public T[] Gather<T>(T own)
    {
        if (_mpi is null)
        {
            return [own];
        }

        ReadOnlyMemory<byte>[] all = _mpi.AllGather(JsonSerializer.SerializeToUtf8Bytes(own, Json));
        return [.. all.Select(bytes => JsonSerializer.Deserialize<T>(bytes.Span, Json)!)];
    }

    /// <summary>
    /// Every rank's items, indexed by rank. They are sent as raw bytes instead of JSON, which suits long lists.
    /// </summary>
    public T[][] GatherItems<T>(T[] own)
        where T : unmanaged
    {
        if (_mpi is null)
        {
            return [own];
        }

        ReadOnlyMemory<byte>[] all = _mpi.AllGather(MemoryMarshal.AsBytes(own.AsSpan()));
        return [.. all.Select(bytes => MemoryMarshal.Cast<byte, T>(bytes.Span).ToArray())];
    }

    /// <summary>The first rank's value.</summary>
    public T Share<T>(T value) => Gather(IsFirst ? value : default)[0]!;

    /// <summary>
    /// Runs work that makes no collective calls. If it fails or is cancelled on any rank, every rank throws once its
    /// own work has ended, so that none is left waiting for another.
    /// </summary>
    public void Together(Action work, CancellationToken cancel)
    {
        Exception? failure = null;
        try
        {
            work();
        }
        catch (Exception e) when (cancel.IsCancellationRequested || Count > 1)
        {
            // A signal reaches a verifier's processes too, so cancelled work may end with any error.
            failure = e;
        }

        (bool Cancelled, string? Failure, bool BadInput)[] all =
            Gather((cancel.IsCancellationRequested, failure?.Message, failure is InputException));
        if (all.Any(rank => rank.Cancelled))
        {
            IsStopping = Count > 1;
            throw new OperationCanceledException(cancel);
        }

        if (Array.FindIndex(all, rank => rank.Failure is not null) is >= 0 and int failed)
        {
            IsStopping = true;
            if (failed == 0 && IsFirst)
            {
                ExceptionDispatchInfo.Throw(failure!);
            }

            string message = $"rank {failed}: {all[failed].Failure}";
            throw all[failed].BadInput ? new InputException(message) : new InvalidOperationException(message, failure);
        }
    }

    /// <summary>The same for work that has a result.</summary>
    public T Together<T>(Func<T> work, CancellationToken cancel)
    {
        T? result = default;
        void Work() => result = work();
        Together(Work, cancel);
        return result!;
    }

    /// <summary>
    /// Records a failure that the other ranks do not know of, so that <see cref="Leave"/> aborts the job instead of
    /// waiting for them.
    /// </summary>
    public void FallOutOfStep() => IsStopping = false;

    /// <summary>
    /// Runs a whole job, and returns when every rank has finished it. If this rank fails without the others knowing,
    /// <see cref="Leave"/> later aborts them all.
    /// </summary>
    public T Run<T>(Func<T> job)
    {
        IsStopping = false;
        try
        {
            T result = job();
            Gather(true);
            return result;
        }
        catch when (Count > 1)
        {
            _failed |= !IsStopping;
            if (IsStopping)
            {
                // The first rank may still be saving.
                Gather(true);
            }

            throw;
        }
    }

    /// <summary>
    /// Shuts down MPI for this rank. After a failure that the other ranks do not know of, it aborts them too, because
    /// they may be waiting for this one.
    /// </summary>
    public void Leave(int exitCode)
    {
        if (_mpi is null || _left)
        {
            return;
        }

        _left = true;
        if (_failed || (exitCode != 0 && !IsStopping))
        {
            // An abort discards output that the launcher has not yet forwarded, so give it time to show the error.
            Thread.Sleep(200);
            _mpi.Abort(exitCode == 0 ? 1 : exitCode);
        }

        // A launcher may kill the rest when one rank exits, so none leaves before the first has saved.
        Gather(true);
        _heartbeat?.Stop();
        _mpi.Finish();
    }

    private static Ranks Join()
    {
        if (Launcher.Find(Environment.GetEnvironmentVariable) is not Launcher launcher)
        {
            return Alone;
        }

        int seconds = Heartbeat.Seconds(Environment.GetEnvironmentVariable(Heartbeat.Variable));
        var ranks = new Ranks(new Mpi(launcher, concurrent: seconds > 0));
        if (ranks.Gather(seconds > 0 && ranks.Mpi.IsConcurrent).All(able => able))
        {
            ranks._heartbeat = new Heartbeat(ranks.Mpi, seconds);
        }

        Launcher.Ignore();
        AppDomain.CurrentDomain.ProcessExit += (_, _) => ranks.Leave(Environment.ExitCode);
        return ranks;
    }
}
