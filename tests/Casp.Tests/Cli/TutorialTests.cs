using System.Diagnostics;
using System.Text.RegularExpressions;
using Casp.Cli;
using Casp.Runs;

namespace Casp.Tests.Cli;

public sealed class TutorialTests
{
    /// <summary>The commands run as they stand in the page, with fewer steps, samples and test problems.</summary>
    [SkippableFact]
    public void The_commands_of_the_tutorial_work_in_an_empty_folder()
    {
        SlowTests.Mark();
        Programs.Find("python3");
        using var folder = new TempFolder();
        const string Cached = "hub/models--HuggingFaceTB--SmolLM2-135M-Instruct";
        string commit = new('a', 40);
        folder.Write($"{Cached}/refs/main", commit);
        Directory.CreateDirectory(folder.Path($"{Cached}/snapshots"));
        Directory.CreateSymbolicLink(folder.Path($"{Cached}/snapshots/{commit}"), SmolLm.Path);
        IEnumerable<string> blocks = Regex
            .Matches(File.ReadAllText(Repository.Path("docs/tutorial.md")), "```sh\n(.*?)```", RegexOptions.Singleline)
            .Select(block => block.Groups[1].Value);
        ProcessStartInfo shell = Programs.StartInfo("bash", "-ec", """
            casp() {
              case $1 in
                train) set -- "$@" --steps 1 --set rollout.prompts=2 --set validation.samples=1 ;;
                eval) set -- "$@" -n 1 --filter answer=20..24 ;;
              esac
              dotnet "$CASP" "$@"
            }

            """ + string.Concat(blocks));
        shell.WorkingDirectory = folder.Root;
        shell.Environment["CASP"] = typeof(CommandLine).Assembly.Location;
        shell.Environment["HF_HUB_CACHE"] = folder.Path("hub");
        shell.Environment["HF_HUB_OFFLINE"] = "1";

        Command tutorial = Command.Spawn(shell);

        Assert.True(tutorial.Exit == 0, tutorial.Error);
        Assert.DoesNotContain("no effect", tutorial.Error);
        StepRecord step = MetricsLog.Read(folder.Path("runs/sums")).Single();
        Assert.True(step["initial_validation_rewards/correct/mean"] > 0, $"{step.ToJson()}");
        Assert.All(["report.html", "sums.gguf"], name => Assert.True(File.Exists(folder.Path(name)), name));
    }
}
