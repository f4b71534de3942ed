using SQLitePCL;

namespace Casp.Verifiers.Sql;

/// <summary>
/// Bounds the memory of queries. SQLite has only one limit for the whole process, so it is set only while a query
/// runs, and a query that fails beside others, which may have taken the memory, runs again alone.
/// </summary>
internal static class SqliteHeap
{
    private static readonly ReaderWriterLockSlim Turns = new();
    private static readonly Lock Counting = new();

    private static int _running;
    private static (long Hard, long Soft) _earlierLimits;

    static SqliteHeap() => Batteries_V2.Init();

    /// <summary>Null if the query needs more than so many bytes.</summary>
    /// <param name="bytes">The limit.</param>
    /// <param name="query">Returns null if SQLite ran out of memory.</param>
    public static QueryResult? Within(long bytes, Func<QueryResult?> query)
    {
        Turns.EnterReadLock();
        try
        {
            if (Limited(bytes, query) is { } result)
            {
                return result;
            }
        }
        finally
        {
            Turns.ExitReadLock();
        }

        Turns.EnterWriteLock();
        try
        {
            return Limited(bytes, query);
        }
        finally
        {
            Turns.ExitWriteLock();
        }
    }

    private static QueryResult? Limited(long bytes, Func<QueryResult?> query)
    {
        lock (Counting)
        {
            if (_running++ == 0)
            {
                // A negative limit only asks for the present one. Setting the hard limit sets the soft one too.
                _earlierLimits = (raw.sqlite3_hard_heap_limit64(-1), raw.sqlite3_soft_heap_limit64(-1));
                raw.sqlite3_hard_heap_limit64(raw.sqlite3_memory_used() + bytes);
            }
        }

        try
        {
            return query();
        }
        finally
        {
            lock (Counting)
            {
                if (--_running == 0)
                {
                    raw.sqlite3_hard_heap_limit64(_earlierLimits.Hard);
                    raw.sqlite3_soft_heap_limit64(_earlierLimits.Soft);
                }
            }
        }
    }
}
