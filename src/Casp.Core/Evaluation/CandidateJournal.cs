using System.Text.Json;
using Casp.Runs;

namespace Casp.Evaluation;

/// <summary>
/// Keeps an evaluation's <c>candidates.json</c> true to its stored samples, however the process ends. The journal's
/// first line holds the statistics so far, and each later one the share of a sample that is about to be stored.
/// </summary>
internal sealed class CandidateJournal : IDisposable
{
    private const string FileName = "candidates.journal";

    private readonly string _folder;
    private readonly CandidateStatistics _total;
    private readonly Func<TracedResponse, int> _place;
    private StreamWriter? _file;

    /// <summary>
    /// Statistics that were collected at another temperature are replaced. <paramref name="place"/> orders the
    /// examples, which end in no fixed order.
    /// </summary>
    public CandidateJournal(string folder, double temperature, Func<TracedResponse, int> place)
    {
        (_folder, _place) = (folder, place);
        _total = CandidateStatistics.Read(folder) is { } stored && stored.Temperature == temperature
            ? stored
            : new CandidateStatistics { Temperature = temperature };
    }

    /// <summary>Folds in the journal of a process that was killed, as far as its samples were stored.</summary>
    public static void Recover(string folder)
    {
        string path = Path.Combine(folder, FileName);
        IEnumerable<Entry> entries = JsonLines.Read<Entry>(path);
        if (entries.FirstOrDefault()?.Before is CandidateStatistics total)
        {
            HashSet<(string, string, int)> stored =
            [
                .. EvaluationFolder.ReadSamples(folder).Where(sample => sample.Temperature == total.Temperature)
                    .Select(sample => (sample.Benchmark, sample.Id, sample.Index)),
            ];
            foreach (Entry entry in entries.Skip(1).Where(e => stored.Contains((e.Benchmark, e.Id, e.Index))))
            {
                entry.AddTo(total);
            }

            total.Write(folder);
        }

        File.Delete(path);
    }

    /// <summary>Writes a sample's share to the journal, has the sample stored, and then counts it.</summary>
    public void Add(SampleRecord sample, TracedResponse? example, Action<SampleRecord> store)
    {
        if (sample.Bins is null || sample.Temperature != _total.Temperature)
        {
            store(sample);
            return;
        }

        if (_file is null)
        {
            _file = JsonLines.Append(Path.Combine(_folder, FileName));
            _file.AutoFlush = true;
            Write(new Entry("", "", 0, [], null, _total));
        }

        var entry = new Entry(sample.Benchmark, sample.Id, sample.Index, sample.Bins, example);
        Write(entry);
        store(sample);
        entry.AddTo(_total);
    }

    public void Dispose()
    {
        if (_file is not null)
        {
            _file.Dispose();
            TracedResponse[] examples = [.. _total.Examples.OrderBy(_place)];
            _total.Examples.Clear();
            _total.Examples.AddRange(examples);
            _total.Write(_folder);
            File.Delete(Path.Combine(_folder, FileName));
        }
    }

    private void Write(Entry entry) => _file!.WriteLine(JsonSerializer.Serialize(entry, StoredFormat.Compact));

    private sealed record Entry(
        string Benchmark,
        string Id,
        int Index,
        long[][] Bins,
        TracedResponse? Example,
        CandidateStatistics? Before = null)
    {
        public void AddTo(CandidateStatistics total)
        {
            total.AddBins(Bins);
            if (Example is not null)
            {
                total.Examples.Add(Example);
            }
        }
    }
}
