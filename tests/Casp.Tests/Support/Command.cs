using System.Diagnostics;
using System.Text.Json;
using Casp.Cli;
using Casp.Cli.Output;

namespace Casp.Testing;

/// <summary>What a run of <c>casp</c> left behind.</summary>
internal sealed record Command(int Exit, string Out, string Error)
{
    public JsonElement Json => JsonElement.Parse(Out);

    /// <summary>Runs in this process.</summary>
    public static Command Run(params string[] args)
    {
        using StringWriter output = new(), error = new();
        int exit = CommandLine.Run(args, new Terminal(output, error));
        return new Command(exit, output.ToString(), error.ToString());
    }

    public static Command Succeed(params string[] args)
    {
        Command command = Run(args);
        Assert.True(command.Exit == 0, command.Error);
        return command;
    }

    /// <summary>Asserts exit code 2 and nothing on standard output, and returns the error's line.</summary>
    public static string Refuse(params string[] args)
    {
        Command command = Run(args);
        Assert.True(command.Exit == 2, $"Exit code {command.Exit}: {command.Error}");
        Assert.Empty(command.Out);
        return command.Error[command.Error.LastIndexOf("casp: ", StringComparison.Ordinal)..];
    }

    /// <summary>How to start <c>casp</c> as a process of its own, with its output redirected.</summary>
    public static ProcessStartInfo StartInfo(params string[] args) =>
        new("dotnet", [typeof(CommandLine).Assembly.Location, .. args])
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };

    /// <summary>Runs a process to its end, or kills it after five minutes.</summary>
    public static Command Spawn(ProcessStartInfo start)
    {
        using Process process = Process.Start(start)!;
        Task<string> output = process.StandardOutput.ReadToEndAsync(), error = process.StandardError.ReadToEndAsync();
        if (!process.WaitForExit(TimeSpan.FromMinutes(5)))
        {
            process.Kill(entireProcessTree: true);
            Assert.Fail("The process hung: " + error.Result);
        }

        return new Command(process.ExitCode, output.Result, error.Result);
    }
}
