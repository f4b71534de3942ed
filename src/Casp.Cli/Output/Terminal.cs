using System.Diagnostics;
using System.Text.Json;
using Microsoft.Extensions.Logging;

namespace Casp.Cli.Output;

/// <summary>Results go to standard output, and progress to standard error. Text cannot steer the terminal.</summary>
/// <param name="output">Standard output.</param>
/// <param name="error">Standard error.</param>
/// <param name="width">The columns of the terminal that standard error is, or 0 if it is none.</param>
internal sealed class Terminal(TextWriter output, TextWriter error, int width = 0)
{
    private readonly Lock _lock = new();
    private int _statusLength;
    private long _statusTime;

    public TextWriter Out => output;

    /// <summary>Standard input, which is opened only by a command that reads it.</summary>
    public Lazy<TextReader> In { get; init; } = new(TextReader.Null);

    /// <summary>Whether a person types into <see cref="In"/>.</summary>
    public bool HasKeyboard { get; init; }

    /// <summary>Takes the library's notes and warnings.</summary>
    public ILogger Logger => new NoticeLogger(Log);

    /// <summary>Whether a person is watching, so that a status line can be redrawn.</summary>
    public bool IsLive => width > 0;

    /// <summary>
    /// A text on one line, cut to a length. Line breaks and tabs become arrows, since escapes would look like LaTeX's
    /// <c>\neq</c> and <c>\times</c>.
    /// </summary>
    public static string Inline(string text, int length = int.MaxValue)
    {
        string line = VisibleText.Of(text).Replace('\n', '↵').Replace('\t', '⇥');
        return line.Length <= length ? line : line[..(length - (char.IsHighSurrogate(line[length - 2]) ? 2 : 1))] + "…";
    }

    public void Print(string text) => Write(output, VisibleText.Of(text));

    /// <summary>Prints part of a line at once.</summary>
    public void PrintPiece(string text)
    {
        output.Write(VisibleText.Of(text));
        output.Flush();
    }

    /// <summary>Shows a prompt and waits for a line, which is null at the end of the input.</summary>
    public string? ReadLine(string prompt, CancellationToken cancel)
    {
        error.Write(prompt);
        return Background.Run(In.Value.ReadLine, cancel).WaitAsync(cancel).Await();
    }

    public string ReadAll(CancellationToken cancel) =>
        Background.Run(In.Value.ReadToEnd, cancel).WaitAsync(cancel).Await();

    public void PrintJson<T>(T value) => Write(output, JsonSerializer.Serialize(value, StoredFormat.Compact));

    public void Log(Notice notice) => Write(error, VisibleText.Of(notice.ToString()));

    public void Warn(string text) => Log(Notice.Warning(text));

    /// <summary>Redraws the status line; with no terminal, writes a plain line every few seconds.</summary>
    public void Status(string text, bool last = false)
    {
        lock (_lock)
        {
            // Work that is over in a few seconds leaves only its last line in a log.
            _statusTime = _statusTime == 0 && !IsLive ? Stopwatch.GetTimestamp() : _statusTime;
            if (!last && _statusTime != 0 && Stopwatch.GetElapsedTime(_statusTime).TotalSeconds < (IsLive ? 0.1 : 5))
            {
                return;
            }

            _statusTime = last ? 0 : Stopwatch.GetTimestamp();
            if (last || !IsLive)
            {
                Log(text);
                return;
            }

            string line = Inline(text, Math.Max(8, width - 1));
            error.Write("\r" + line.PadRight(_statusLength));
            _statusLength = line.Length;
        }
    }

    private void Write(TextWriter writer, string text)
    {
        lock (_lock)
        {
            if (_statusLength > 0)
            {
                error.Write("\r" + new string(' ', _statusLength) + "\r");
                _statusLength = 0;
            }

            writer.WriteLine(text);
        }
    }
}
