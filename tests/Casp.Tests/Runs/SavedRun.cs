using System.Diagnostics;
using Casp.Models;
using Casp.Runs;
using Casp.Testing;

namespace Casp.Tests.Runs;

/// <summary>Reads back what a run left, to compare it with another.</summary>
internal sealed record SavedRun(string Root)
{
    public int[] Checkpoints =>
        [.. Directory.GetDirectories(Path("checkpoints"), "step-??????").Select(name => int.Parse(name[^6..], null))
            .Order()];

    public int Steps => MetricsLog.Read(Root).Count();

    /// <summary>Every metric but the times, by step and name.</summary>
    public Dictionary<(int Step, string Name), double> Metrics => MetricsLog.Read(Root)
        .SelectMany(record => record.Values.Select(value => ((record.Step, Name: value.Key), value.Value)))
        .Where(pair => !pair.Item1.Name.EndsWith("seconds", StringComparison.Ordinal))
        .ToDictionary();

    public static float[] Numbers(string file) =>
    [
        .. SafeTensors.Open(file).OrderBy(pair => pair.Key, StringComparer.Ordinal).SelectMany(pair =>
        {
            using var tensor = pair.Value.Read();
            using var data = tensor.data<float>();
            return data.ToArray();
        }),
    ];

    public static void Signal(string signal, int process)
    {
        Command kill = Command.Spawn(new ProcessStartInfo("sh", ["-c", $"kill -s {signal} {process}"])
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        });
        Assert.True(kill.Exit == 0, kill.Error);
    }

    public string Path(string relative) => System.IO.Path.Combine(Root, relative);

    public string Checkpoint(int step, string file) => Path($"checkpoints/step-{step:D6}/{file}");

    /// <summary>Starts a process, disturbs it once the run has this many steps, and waits for its end.</summary>
    public Command Disturb(ProcessStartInfo start, int steps, Action<Process> disturb)
    {
        using Process process = Process.Start(start)!;
        Task<string> output = process.StandardOutput.ReadToEndAsync(), error = process.StandardError.ReadToEndAsync();
        try
        {
            Assert.True(SpinWait.SpinUntil(() => process.HasExited || Steps >= steps, TimeSpan.FromMinutes(3)));
            Assert.False(process.HasExited, process.HasExited ? error.Result : "");
            disturb(process);
            Assert.True(process.WaitForExit(TimeSpan.FromMinutes(2)), "The process hung.");
            return new Command(process.ExitCode, output.Result, error.Result);
        }
        finally
        {
            process.Kill(entireProcessTree: true);
        }
    }

    public void AssertIdentical(SavedRun other)
    {
        string Weights(SavedRun run) => Assert.Single(Directory.GetFiles(run.Path("model"), "*.safetensors"));
        Assert.Equal(Metrics, other.Metrics);
        Assert.Equal(Steps, other.Steps);
        Assert.Equal(File.ReadAllBytes(Weights(this)), File.ReadAllBytes(Weights(other)));
    }
}
