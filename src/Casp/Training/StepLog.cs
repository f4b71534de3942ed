using Casp.Distributed;
using Casp.Recipes;
using Casp.Reports;
using Casp.Runs;
using Casp.Runs.Tracking;

namespace Casp.Training;

/// <summary>Writes each step's metrics and responses into the run's folder, and tells of its warnings.</summary>
internal sealed class StepLog(RunStore store, Tracker? tracker, Settings settings, Action<Notice> log)
{
    private readonly Dictionary<string, int> _notes = [];
    private readonly LiveReport _report = new(settings.Log.ReportSeconds);

    /// <summary>Calls <paramref name="written"/> on the first rank, while the record still has its responses.</summary>
    public void Add(StepRecord record, TimeSpan cpu, Action written)
    {
        record["cpu_seconds"] = store.Ranks.Gather(cpu.TotalSeconds).Sum();
        store.Ranks.Together(() => store.Write(run => Write(run, record, written)), CancellationToken.None);
    }

    /// <summary>Adds metrics to those of the last step.</summary>
    public void Amend(StepRecord more) => store.Write(run =>
    {
        run.Metrics.AddToLast(more);
        tracker?.Add(more);
    });

    private void Write(RunFolder run, StepRecord record, Action written)
    {
        foreach (string warning in Diagnostics.Warnings(run.Metrics.History, record, settings))
        {
            record.Note(warning);
        }

        ResponseLog.Add(run.Files.Root, record.Responses);
        run.Metrics.Add(record);
        tracker?.Add(record);
        _report.Refresh(run.Files.Root);
        written();
        record.Responses = [];
        foreach (string note in record.Notes)
        {
            // metrics.jsonl has every note; the log repeats one only at its 4th, 16th, 64th… time.
            int times = _notes[note] = _notes.GetValueOrDefault(note) + 1;
            if (int.IsPow2(times) && int.Log2(times) % 2 == 0)
            {
                log(Notice.Warning(times > 1 ? $"{note} ({times} steps so far.)" : note) with { Step = record.Step });
            }
        }
    }
}
