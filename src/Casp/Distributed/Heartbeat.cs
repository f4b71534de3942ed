using System.Diagnostics;
using System.Globalization;
using System.Runtime.InteropServices;

namespace Casp.Distributed;

/// <summary>
/// Ends this process when the other ranks no longer answer, because MPI would wait for ever on a link that is cut. A
/// thread of each rank answers whatever the rank is busy with, so a slow rank is not mistaken for a lost one.
/// </summary>
internal sealed class Heartbeat
{
    /// <summary>The environment variable for the seconds of silence that end a job. 0 means never.</summary>
    public const string Variable = "CASP_MPI_TIMEOUT";

    private const int DefaultSeconds = 300;
    private const int PollMilliseconds = 20;

    private readonly TaskCompletionSource _leaving = new();
    private readonly Thread _thread;

    /// <summary>Every rank must create one.</summary>
    public Heartbeat(Mpi mpi, int seconds)
    {
        nint channel = mpi.NewChannel();
        _thread = new Thread(() => Beat(mpi, channel, seconds)) { IsBackground = true, Name = nameof(Heartbeat) };
        _thread.Start();
    }

    public static int Seconds(string? value)
    {
        if (string.IsNullOrEmpty(value))
        {
            return DefaultSeconds;
        }

        if (!int.TryParse(value, NumberStyles.None, CultureInfo.InvariantCulture, out int seconds))
        {
            throw new InputException($"{Variable} is '{value}'. Give it whole seconds, or 0 to wait for ever.");
        }

        return seconds;
    }

    /// <summary>Returns when every rank has called it.</summary>
    public void Stop()
    {
        _leaving.SetResult();
        _thread.Join();
    }

    private static unsafe void Quit(int rank, int seconds)
    {
        Console.Error.WriteLine(
            $"casp: rank {rank} has lost contact with the other ranks for {seconds} s ({Variable}), so the job ends. "
            + $"Check the network, and {Spelling.Of("add --resume", "set Resume")} to go on from the last "
            + "checkpoint.");

        // The launcher needs time to forward that. MPI's abort or a normal exit could wait on the link.
        Thread.Sleep(200);
        if (NativeLibrary.TryGetExport(NativeLibrary.GetMainProgramHandle(), "_exit", out nint exit))
        {
            ((delegate* unmanaged<int, void>)exit)(1);
        }

        using var process = Process.GetCurrentProcess();
        process.Kill();
    }

    private void Beat(Mpi mpi, nint channel, int seconds)
    {
        // A beat counts the ranks that are leaving, so that all threads end after the same beat.
        for (float leaving = 0; leaving < mpi.Size;)
        {
            // Polls are counted instead of time, so that a job which a scheduler suspends can go on afterwards.
            long polls = 0;
            leaving = mpi.Sum(channel, _leaving.Task.Wait(1000) ? 1 : 0, () =>
            {
                Thread.Sleep(PollMilliseconds);
                if (++polls * PollMilliseconds > seconds * 1000L)
                {
                    Quit(mpi.Rank, seconds);
                }
            });
        }
    }
}
