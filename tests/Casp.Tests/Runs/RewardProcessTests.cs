using System.Diagnostics;

namespace Casp.Tests.Runs;

public sealed class RewardProcessTests : IDisposable
{
    // One child stays in the process's group, one leaves it, and one is an orphan from the start.
    private const string Script = """
        import os, subprocess, sys, time
        def hang(completions):
            children = [subprocess.Popen(["sleep", "600"], start_new_session=own).pid for own in (False, True)]
            orphan = subprocess.check_output("sleep 600 >/dev/null & echo $!", shell=True, text=True).strip()
            print("started", os.getpid(), *children, orphan, file=sys.stderr)
            time.sleep(600)
        if __name__ == "__main__":
            hang(input())
        """;

    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(2);

    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [SkippableTheory]
    [InlineData("grade one.jsonl --reward", "r.py:hang", false)]
    [InlineData("grade one.jsonl --set", "command.run=python3 r.py", true)]
    [InlineData("chat --model . --prompt ? --tools", "t.py", true)]
    [InlineData("chat --model . --prompt ? --tools", "mcp:python3 r.py", false)]
    public async Task A_reward_or_a_tool_and_its_children_end_when_Casp_is_killed(
        string command, string source, bool wholeGroup)
    {
        SlowTests.Mark();
        Skip.IfNot(OperatingSystem.IsLinux(), "Processes are found through /proc.");
        Programs.Find("python3");
        _folder.Write("r.py", Script);
        _folder.Write("t.py", "import r; r.hang([])");
        _folder.Write("one.jsonl", """{"id": 1, "answer": "1", "response": "1"}""");
        ProcessStartInfo start = Programs.StartInfo(
            "setsid", ["dotnet", .. Command.StartInfo([.. command.Split(' '), source]).ArgumentList]);
        start.WorkingDirectory = _folder.Root;
        using Process casp = Process.Start(start)!;
        string[] processes;
        try
        {
            processes = (await casp.ReadErrorUpTo("started ")).Split("started ")[^1].Trim().Split(' ');
            Assert.Equal(4, processes.Count(IsAlive));
        }
        finally
        {
            SavedRun.Signal("KILL --", wholeGroup ? -casp.Id : casp.Id);
        }

        Assert.True(SpinWait.SpinUntil(() => !processes.Any(IsAlive), Patience));
    }

    /// <summary>A process that has ended stays listed, in the state Z, until its parent has asked after it.</summary>
    private static bool IsAlive(string process)
    {
        try
        {
            return !File.ReadAllText($"/proc/{process}/stat").Contains(") Z ", StringComparison.Ordinal);
        }
        catch (IOException)
        {
            return false;
        }
    }
}
