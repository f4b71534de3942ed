using System.Diagnostics;
using System.Text.RegularExpressions;
using Casp.Cli;
using Casp.Evaluation;
using Casp.Runs;

namespace Casp.Tests.Cli;

public sealed class TutorialTests
{
    [SkippableFact]
    public void The_commands_of_the_tutorial_work_in_an_empty_folder()
    {
        using var folder = new TempFolder();

        Follow("docs/tutorial.md", int.MaxValue, folder, """
            train) set -- "$@" --steps 1 --set rollout.prompts=2 --set validation.samples=1 ;;
            eval) set -- "$@" -n 1 --filter answer=20..24 ;;
            """);

        StepRecord step = MetricsLog.Read(folder.Path("runs/sums")).Single();
        Assert.True(step["initial_validation_rewards/correct/mean"] > 0, $"{step.ToJson()}");
        Assert.All(["report.html", "sums.gguf"], name => Assert.True(File.Exists(folder.Path(name)), name));
    }

    [SkippableFact]
    public void So_do_those_of_the_guide_to_agents()
    {
        using var folder = new TempFolder();

        Follow("docs/agents.md", blocks: 1, folder, """
            sft) set -- "$@" --steps 1 --set update.prompts=1 ;;
            train) set -- "$@" --steps 1 --set rollout.prompts=1 --set rollout.samples=2 --set rollout.max_tokens=8 ;;
            eval) set -- "$@" --filter id=validation-0 ;;
            """);

        Assert.Equal(1, MetricsLog.Read(folder.Path("runs/sql-agent")).Single()["turns"]);
        Assert.Equal(4, EvaluationResults.Read(folder.Path("evals/sql-agent")).Episodes!.Count);
    }

    /// <summary>Runs a page's first blocks of commands as they stand, with the shell's cases to shorten them.</summary>
    private static void Follow(string page, int blocks, TempFolder folder, string shorter)
    {
        SlowTests.Mark();
        Programs.Find("python3");
        const string Cached = "hub/models--HuggingFaceTB--SmolLM2-135M-Instruct";
        string commit = new('a', 40);
        folder.Write($"{Cached}/refs/main", commit);
        Directory.CreateDirectory(folder.Path($"{Cached}/snapshots"));
        Directory.CreateSymbolicLink(folder.Path($"{Cached}/snapshots/{commit}"), SmolLm.Path);
        IEnumerable<string> commands = Regex
            .Matches(File.ReadAllText(Repository.Path(page)), "```sh\n(.*?)```", RegexOptions.Singleline)
            .Select(block => block.Groups[1].Value).Take(blocks);
        ProcessStartInfo shell = Programs.StartInfo("bash", "-ec", $$"""
            casp() {
              case $1 in
                {{shorter}}
              esac
              dotnet "$CASP" "$@"
            }

            """ + string.Concat(commands));
        shell.WorkingDirectory = folder.Root;
        shell.Environment["CASP"] = typeof(CommandLine).Assembly.Location;
        shell.Environment["HF_HUB_CACHE"] = folder.Path("hub");
        shell.Environment["HF_HUB_OFFLINE"] = "1";

        // Other tests run beside it, and threads that wait for each other would spin.
        shell.Environment["DOTNET_PROCESSOR_COUNT"] = shell.Environment["OMP_NUM_THREADS"] = "1";

        Command followed = Command.Spawn(shell);

        Assert.True(followed.Exit == 0, followed.Error);
        Assert.DoesNotContain("no effect", followed.Error);
    }
}
