using System.Buffers.Binary;
using System.Diagnostics;
using System.Text;

namespace Casp.Verifiers.Code;

/// <summary>A message to or from a harness process: a letter and some bytes.</summary>
internal readonly record struct Frame(char Kind, byte[] Data)
{
    public string Text => Encoding.UTF8.GetString(Data);
}

/// <summary>A Python process of ours. If it dies or falls silent, that is an <see cref="IOException"/>.</summary>
internal sealed class HarnessProcess : IDisposable
{
    private const int HeaderBytes = 5;
    private const int MaxFrameBytes = 300 << 20;

    private readonly Process _process;
    private readonly Stream _input;
    private readonly Timer _watchdog;
    private readonly TimeSpan _patience;
    private readonly string? _scratch;
    private volatile bool _timedOut;

    /// <summary>Starts the process. It owns the folder <paramref name="scratch"/>, if there is one.</summary>
    public HarnessProcess(ProcessStartInfo start, double patienceSeconds = 120, string? scratch = null)
    {
        start.RedirectStandardInput = true;
        start.RedirectStandardOutput = true;
        start.RedirectStandardError = true;
        _process = Process.Start(start)!;
        _input = _process.StandardInput.BaseStream;
        _patience = TimeSpan.FromSeconds(patienceSeconds);
        _scratch = scratch;
        _watchdog = new Timer(_ =>
        {
            _timedOut = true;
            Kill();
        });
    }

    /// <summary>Writes all of the input and reads all of the output.</summary>
    public string Exchange(byte[] input)
    {
        Write(input);
        _input.Dispose();
        string output = "";
        Guard(() =>
        {
            output = _process.StandardOutput.ReadToEnd();
            _process.WaitForExit();
        });
        return _process.ExitCode == 0 ? output : throw Fault();
    }

    public void Write(byte[] data) => Guard(() => _input.Write(data));

    public void Send(char kind, ReadOnlySpan<byte> data)
    {
        byte[] frame = new byte[HeaderBytes + data.Length];
        frame[0] = (byte)kind;
        BinaryPrimitives.WriteInt32LittleEndian(frame.AsSpan(1), data.Length);
        data.CopyTo(frame.AsSpan(HeaderBytes));
        Write(frame);
    }

    /// <summary>Reads the next frame, whose letter must be one of <paramref name="kinds"/>.</summary>
    public Frame Receive(string kinds)
    {
        byte[] header = Read(HeaderBytes);
        int length = BinaryPrimitives.ReadInt32LittleEndian(header.AsSpan(1));
        if (!kinds.Contains((char)header[0]) || length is < 0 or > MaxFrameBytes)
        {
            throw new IOException("The process that checks code sent a message that makes no sense.");
        }

        return new Frame((char)header[0], Read(length));
    }

    /// <summary>Has a warden stop what it runs. Any thread may call this.</summary>
    public void Abandon() => _input.Dispose();

    public void Dispose()
    {
        using (var stopped = new ManualResetEvent(false))
        {
            _watchdog.Dispose(stopped);
            stopped.WaitOne();
        }

        Stop();
        _process.StandardOutput.Dispose();
        _process.StandardError.Dispose();
        _process.Dispose();
        try
        {
            if (_scratch is not null)
            {
                Directory.Delete(_scratch, recursive: true);
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // A solution locked its own files. They are in the temporary folder, and the verdict stands.
        }
    }

    private byte[] Read(int count)
    {
        byte[] data = new byte[count];
        Guard(() => _process.StandardOutput.BaseStream.ReadExactly(data));
        return data;
    }

    private void Guard(Action transfer)
    {
        _watchdog.Change(_patience, Timeout.InfiniteTimeSpan);
        try
        {
            transfer();
        }
        catch (IOException)
        {
            throw Fault();
        }
        finally
        {
            _watchdog.Change(Timeout.InfiniteTimeSpan, Timeout.InfiniteTimeSpan);
        }
    }

    private IOException Fault()
    {
        Stop();
        if (_timedOut)
        {
            return new IOException($"no answer in {_patience.TotalSeconds:0} s");
        }

        string said = _process.StandardError.ReadToEnd().Trim().Split('\n')[^1];
        return new IOException(said.Length > 0 ? said : $"exit code {_process.ExitCode}");
    }

    // The end of its input makes a warden kill what it started, which is surer than walking the process tree.
    private void Stop()
    {
        _input.Dispose();
        if (!_process.WaitForExit(TimeSpan.FromSeconds(2)))
        {
            Kill();
            _process.WaitForExit();
        }
    }

    private void Kill() => _process.Kill(entireProcessTree: true);
}
