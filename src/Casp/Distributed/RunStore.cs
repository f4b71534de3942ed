using Casp.Runs;

namespace Casp.Distributed;

/// <summary>A run's folder, as any rank may use it. Only the first has it open, and acts for all.</summary>
internal sealed class RunStore(RunFolder? run, Ranks ranks)
{
    public Ranks Ranks => ranks;

    /// <summary>The metrics of every step.</summary>
    public IReadOnlyList<StepRecord> History()
    {
        string[] lines = Read(run => run.Metrics.History.Select(record => record.ToJson().ToJsonString()).ToArray());
        return run?.Metrics.History ?? [.. lines.Select(StepRecord.Parse)];
    }

    /// <summary>Every rank must call it, and gets the first one's answer.</summary>
    public T Read<T>(Func<RunFolder, T> read) => ranks.Share(run is null ? default : read(run))!;

    public void Write(Action<RunFolder> write)
    {
        if (run is not null)
        {
            write(run);
        }
    }

    /// <summary>
    /// Has every rank <paramref name="fill"/> its share of a new folder. The first rank does so within
    /// <paramref name="create"/>, and is the only one that is given the folder's path.
    /// </summary>
    public void WriteTogether(Action<RunFolder, Action<string>> create, Action<string?> fill)
    {
        if (run is null)
        {
            fill(null);
            return;
        }

        create(run, fill);
    }
}
