using System.CommandLine;
using System.CommandLine.Parsing;

namespace Casp.Cli;

/// <summary>Says in one line what is wrong with a command line.</summary>
internal static class UsageErrors
{
    public static string? Find(ParseResult parsed)
    {
        Command command = parsed.CommandResult.Command;
        string help = $"See 'casp {(command.Subcommands.Count > 0 ? "" : command.Name + " ")}--help'.";

        // The parser takes a mistyped flag for one more value of a list, or for the recipe.
        string[] known = [.. command.Options.Where(option => !option.Hidden).Select(option => option.Name)];
        IEnumerable<Token> values = parsed.CommandResult.Children
            .Where(child => child is not OptionResult { Option.AllowMultipleArgumentsPerToken: false })
            .SelectMany(child => child.Tokens);
        string? flag = values.Select(token => token.Value).Concat(parsed.UnmatchedTokens)
            .FirstOrDefault(value => value.StartsWith("--", StringComparison.Ordinal));
        if (flag is not null)
        {
            return $"There is no option {flag}. Did you mean {Spelling.Nearest(flag.Split('=')[0], known)}? {help}";
        }

        if (command.Subcommands.Count > 0 && parsed.UnmatchedTokens is [string name, ..])
        {
            string[] commands = [.. command.Subcommands.Select(each => each.Name)];
            return $"There is no command '{name}'. {Spelling.Choices(name, commands)}";
        }

        // The parser lists the values that it would accept on lines of their own.
        return parsed.Errors.Count > 0 ? $"{parsed.Errors[0].Message.Replace("\n\t", " ").TrimEnd('.')}. {help}" : null;
    }
}
