namespace Casp.Runs;

/// <summary>A run's <c>metrics.jsonl</c>, and the same numbers for TensorBoard.</summary>
internal sealed class MetricsLog : IDisposable
{
    public const string FileName = "metrics.jsonl";

    private readonly List<StepRecord> _history;
    private readonly string _folder;
    private StreamWriter _lines;
    private TensorBoardWriter _board;

    /// <summary>
    /// Opens the log after <paramref name="steps"/> steps. Later lines are of steps that will be redone.
    /// </summary>
    public MetricsLog(string folder, int steps)
    {
        _folder = folder;
        _history = [.. Read(folder).Take(steps).Where(record => record.Step <= steps)];
        (_lines, _board) = Open();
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

    /// <summary>Adds metrics to the last step's, and writes the files anew.</summary>
    public void AddToLast(StepRecord more)
    {
        foreach ((string name, double value) in more.Values)
        {
            _history[^1][name] = value;
        }

        Dispose();
        (_lines, _board) = Open();
    }

    /// <summary>
    /// Returns once the lines are on the disk, as they must be before a checkpoint that follows them.
    /// </summary>
    public void Sync()
    {
        _lines.Flush();
        ((FileStream)_lines.BaseStream).Flush(flushToDisk: true);
    }

    public void Dispose()
    {
        _board.Dispose();
        _lines.Dispose();
    }

    private static string Line(StepRecord record) => record.ToJson().ToJsonString(StoredFormat.Compact);

    private (StreamWriter, TensorBoardWriter) Open()
    {
        string path = Path.Combine(_folder, FileName);
        StoredFormat.WriteText(path, string.Concat(_history.Select(record => Line(record) + "\n")));
        var board = new TensorBoardWriter(Path.Combine(_folder, "tensorboard"));
        _history.ForEach(board.Write);
        return (JsonLines.Append(path), board);
    }
}
