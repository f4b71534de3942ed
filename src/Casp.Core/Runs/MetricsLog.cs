namespace Casp.Runs;

/// <summary>A run's <c>metrics.jsonl</c>, and the same numbers for TensorBoard.</summary>
internal sealed class MetricsLog : IDisposable
{
    public const string FileName = "metrics.jsonl";

    private readonly List<StepRecord> _history;
    private readonly StreamWriter _lines;
    private readonly TensorBoardWriter _board;

    /// <summary>
    /// Opens the log after <paramref name="steps"/> steps. Later lines are of steps that will be redone.
    /// </summary>
    public MetricsLog(string folder, int steps)
    {
        string path = Path.Combine(folder, FileName);
        _history = [.. Read(folder).Take(steps).Where(record => record.Step <= steps)];
        StoredFormat.WriteText(path, string.Concat(_history.Select(record => Line(record) + "\n")));
        _lines = JsonLines.Append(path);
        _board = new TensorBoardWriter(Path.Combine(folder, "tensorboard"));
        _history.ForEach(_board.Write);
    }

    public IReadOnlyList<StepRecord> History => _history;

    public static IEnumerable<StepRecord> Read(string folder) =>
        JsonLines.Read(Path.Combine(folder, FileName), StepRecord.Parse);

    public void Add(StepRecord record)
    {
        _history.Add(record);
        _lines.WriteLine(Line(record));
        _lines.Flush();
        _board.Write(record);
    }

    /// <summary>
    /// Returns once the lines are on the disk, as they must be before a checkpoint that follows them.
    /// </summary>
    public void Sync() => ((FileStream)_lines.BaseStream).Flush(flushToDisk: true);

    public void Dispose()
    {
        _board.Dispose();
        _lines.Dispose();
    }

    private static string Line(StepRecord record) => record.ToJson().ToJsonString(StoredFormat.Compact);
}
