using System.Text;
using Casp.Problems;

namespace Casp.Solving;

/// <summary>
/// The output of <c>casp solve</c>, held by one process: a row for each problem, in their order. It only ever grows, so
/// stopped work goes on after the last whole row. A file that holds anything else is refused and left as it is.
/// </summary>
internal sealed class SolutionFile : IDisposable
{
    private const string Cure = "or name another output file";

    private readonly string _path;
    private readonly IReadOnlyList<Problem> _problems;
    private readonly RowFormat _format;
    private readonly FileStream _file;
    private readonly List<RowOutcome> _rows = [];
    private bool _needsHeader;

    /// <exception cref="InputException">The file cannot be written, or holds other work.</exception>
    public SolutionFile(string path, IReadOnlyList<Problem> problems, SolveRecord now, Action<Notice> log)
    {
        var columns = new SolutionColumns(problems);
        (_path, _problems, _format) = (path, problems, RowFormat.For(path, columns));
        _needsHeader = _format.Header is not null;
        _file = Open(path);
        try
        {
            if (_file.Length > 0)
            {
                RequireSameWork(now);
                Resume(log);
            }
            else
            {
                now.Write(path);
            }

            columns.Renamings.ToList().ForEach(note => log(note));
        }
        catch
        {
            _file.Dispose();
            throw;
        }
    }

    /// <summary>Of the first so many problems.</summary>
    public IReadOnlyList<RowOutcome> Rows => _rows;

    /// <summary>Writes the next problem's row. It has no solution if its prompt is too long.</summary>
    public void Add(Solution? solution)
    {
        string row = _format.Write(_problems[_rows.Count], SolutionColumns.Values(solution));
        _file.Write(Encoding.UTF8.GetBytes(_needsHeader ? $"{_format.Header}\n{row}\n" : $"{row}\n"));
        _file.Flush();
        _needsHeader = false;
        _rows.Add(RowOutcome.Of(solution));
    }

    public void Dispose() => _file.Dispose();

    private static FileStream Open(string path)
    {
        try
        {
            return new FileStream(path, FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.None);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw new InputException($"{path} cannot be written: {e.Message}", e);
        }
    }

    private void RequireSameWork(SolveRecord now)
    {
        SolveRecord earlier = SolveRecord.Beside(_path) ?? throw new InputException(
            $"{_path} exists, and there is no {Path.GetFileName(SolveRecord.PathFor(_path))} to say what made it. "
            + $"Delete it, {Cure}.");
        if (now.Differences(earlier) is [_, ..] mismatches)
        {
            string differences = string.Join("; ", mismatches.Select(mismatch => mismatch.Description));
            throw new InputException($"{_path} cannot be continued: {differences}. Undo that, {Cure}.");
        }
    }

    private void Resume(Action<Notice> log)
    {
        long whole = 0;
        foreach ((string text, long line, long end) in WholeRecords())
        {
            if (!string.IsNullOrWhiteSpace(text))
            {
                Take(text, line);
            }

            whole = end;
        }

        // An editor may drop the last line break, but a stop can also cut a row where it looks complete.
        if (whole < _file.Length)
        {
            if (_rows.Count == _problems.Count)
            {
                throw new InputException($"{_path} has text after its last row. Delete that, {Cure}.");
            }

            log($"The last row of {_path} is unfinished, and is solved again.");
            _file.SetLength(whole);
        }

        _file.Position = whole;
        log($"{_path} has {_rows.Count} of {_problems.Count} rows already.");
    }

    private void Take(string record, long line)
    {
        InputException Changed(string what) => new(
            $"{_path}:{line}: {what}, so the file has been changed since it was written. Restore it, delete it from "
            + $"this line on, {Cure}.");

        if (_needsHeader)
        {
            if (!_format.IsHeader(record))
            {
                throw Changed("the header has other columns, another order or another separator");
            }

            _needsHeader = false;
            return;
        }

        if (_rows.Count == _problems.Count)
        {
            throw Changed("this is a row more than the data has");
        }

        Problem problem = _problems[_rows.Count];
        RowOutcome? outcome = _format.Read(problem, record) is string[] cells ? SolutionColumns.Outcome(cells) : null;
        _rows.Add(outcome ?? throw Changed($"this is not the row of {problem.Label} with its solution"));
    }

    /// <summary>Each record that a line break ends, with the line that it starts on and the offset after it.</summary>
    private IEnumerable<(string Text, long Line, long End)> WholeRecords()
    {
        List<byte> record = [];
        (long first, long line) = (1, 1);
        bool quoted = false;
        for (int next, last = 0; (next = _file.ReadByte()) >= 0; last = next)
        {
            line += next == '\r' || (next == '\n' && last != '\r') ? 1 : 0;
            quoted ^= next == '"' && _format.QuotesLineBreaks;
            if (quoted || next is not ('\r' or '\n'))
            {
                record.Add((byte)next);
                continue;
            }

            yield return (Encoding.UTF8.GetString([.. record]).TrimStart('\uFEFF'), first, _file.Position);
            record.Clear();
            first = line;
        }
    }
}
