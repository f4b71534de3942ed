using System.CommandLine;
using System.CommandLine.Help;
using Casp.Cli.Commands;
using Casp.Cli.Output;
using Casp.Distributed;

namespace Casp.Cli;

/// <summary>
/// Parses the arguments, runs the command, and turns what went wrong into a message and an exit code.
/// </summary>
internal static class CommandLine
{
    private const int Failure = 1;
    private const int BadInput = 2;

    public static int Run(string[] args, Terminal terminal, CancellationToken cancel = default)
    {
        using IDisposable flags = Spelling.UseFlags();
        var root = new Command("casp", "Reinforcement learning with verifiable rewards, without collapse.")
        {
            new DemoCommand(),
            new TrainCommand(supervised: false),
            new TrainCommand(supervised: true),
            new EvalCommand(),
            new ChatCommand(),
            new SolveCommand(),
            new StudyCommand(),
            new GradeCommand(),
            new InspectCommand(),
            new DataCommand(),
            new GenerateCommand(),
            new ReportCommand(),
            new ExportCommand(),
            new RecipesCommand(),
            new KeysCommand(),
            new ToyCommand(),
            new DoctorCommand(),
        };
        var version = new Option<bool>("--version") { Description = "Show the versions and the device." };
        root.Add(new HelpOption());
        root.Add(version);
        root.SetAction(_ => { });

        // A prompt may start with @, which must not be read as the name of a file of arguments.
        ParseResult parsed = root.Parse(
            args.Length == 0 ? ["--help"] : args, new ParserConfiguration { ResponseFileTokenReplacer = null });
        var command = parsed.CommandResult.Command as CaspCommand;
        Ranks ranks = Ranks.Alone;
        try
        {
            ranks = Join(command);
            Execute(parsed, command, ranks.IsFirst ? terminal : new Terminal(TextWriter.Null, TextWriter.Null), cancel);
            return Leave(0, null);
        }
        catch (InputException e)
        {
            return Leave(BadInput, e.Message);
        }
        catch (CheckFailedException e)
        {
            return Leave(Failure, e.Message);
        }
        catch (OperationCanceledException) when (cancel.IsCancellationRequested || ranks.IsStopping)
        {
            return Leave(Failure, "stopped.");
        }
        catch (Exception e)
        {
            bool trace = Environment.GetEnvironmentVariable("CASP_DEBUG") == "1";
            return Leave(Failure, trace ? e.ToString() : e.GetBaseException() is DllNotFoundException or InputException
                ? e.Message
                : $"{e.Message.Split('\n')[0]} (CASP_DEBUG=1 shows more.)");
        }

        int Leave(int exitCode, string? message)
        {
            if (message is not null && (ranks.IsFirst || !ranks.IsStopping))
            {
                // A fault that all ranks meet is told once: the first rank ends the job while the others wait here.
                Thread.Sleep(ranks.IsFirst ? 0 : 3000);
                terminal.Log(ranks.IsFirst ? $"casp: {message}" : $"casp: rank {ranks.Index}: {message}");
            }

            ranks.Leave(exitCode);
            return exitCode;
        }
    }

    /// <summary>
    /// Under a launcher, training and evaluation are shared. Any other command runs in each process alone.
    /// </summary>
    private static Ranks Join(CaspCommand? command)
    {
        if (command is not (TrainCommand or EvalCommand)
            && Launcher.Find(Environment.GetEnvironmentVariable) is not null)
        {
            Launcher.Ignore();
        }

        return Ranks.World;
    }

    private static void Execute(ParseResult parsed, CaspCommand? command, Terminal terminal, CancellationToken cancel)
    {
        if (parsed.Action is HelpAction)
        {
            parsed.Invoke(new InvocationConfiguration { Output = terminal.Out });
            terminal.Print(command is null ? "Start with: casp demo" : $"Example:\n  {command.Example}");
        }
        else if (UsageErrors.Find(parsed) is string error)
        {
            throw new InputException(error);
        }
        else if (command is null)
        {
            terminal.Print(Versions.Describe());
        }
        else
        {
            command.WarnOfUnreadKeys(parsed, terminal);
            command.Run(parsed, terminal, cancel);
        }
    }
}
