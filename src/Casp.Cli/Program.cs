using System.Runtime.InteropServices;
using System.Text;
using Casp.Cli;
using Casp.Cli.Output;
using Casp.Distributed;

// Open MPI makes standard output a terminal, to which .NET would write a keypad code ahead of any JSON.
if (Environment.GetEnvironmentVariable("OMPI_COMM_WORLD_SIZE") is not null)
{
    Environment.SetEnvironmentVariable("TERM", "dumb");
}

Console.OutputEncoding = new UTF8Encoding(false);
var terminal = new Terminal(Console.Out, Console.Error, Width())
{
    // A pipe is read as UTF-8, whatever the console's own encoding is.
    In = new(() => Console.IsInputRedirected ? new StreamReader(Console.OpenStandardInput()) : Console.In),
    HasKeyboard = !Console.IsInputRedirected,
};
using var stop = new CancellationTokenSource();

// The width is that of standard output, which may go to a file while progress goes to the terminal.
static int Width() => Console.IsErrorRedirected ? 0 : Console.IsOutputRedirected ? 80 : Console.WindowWidth;

// The first signal asks the command to save and stop. A launcher may repeat it, so only a second Ctrl-C kills.
void Stop(PosixSignalContext context)
{
    bool first = !stop.IsCancellationRequested;
    context.Cancel = first || context.Signal != PosixSignal.SIGINT;
    stop.Cancel();
    if (first && !Ranks.IsFollower)
    {
        terminal.Log("Stopping. Press Ctrl-C again to quit without saving.");
    }
}

using var interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, Stop);
using var terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, Stop);

// SIGUSR1 is the signal that mpirun and Slurm pass on without killing the job soon after.
using var warn = OperatingSystem.IsLinux() ? PosixSignalRegistration.Create((PosixSignal)10, Stop) : null;
return CommandLine.Run(args, terminal, stop.Token);
