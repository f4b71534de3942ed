using System.CommandLine;
using System.CommandLine.Parsing;
using System.Text.RegularExpressions;
using Casp.Recipes;

namespace Casp.Cli;

/// <summary>Says in one line what is wrong with a command line.</summary>
internal static partial class UsageErrors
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
            return $"There is no option {flag}. {Instead(flag.Split('=')[0], known)} {help}";
        }

        // verl takes its settings as bare key=value words.
        if (values.Select(token => token.Value).Concat(parsed.UnmatchedTokens)
            .FirstOrDefault(value => Assignment().IsMatch(value) && !Path.Exists(value)) is string assignment
            && known.Contains("--set") && assignment.Split('=')[0] is var key
            && (RecipeKey.All.ContainsKey(key) || Manual.Translate(key) is not null))
        {
            return $"'{assignment}' is not an option. {Instead(key, known)}";
        }

        if (command.Subcommands.Count > 0 && parsed.UnmatchedTokens is [string name, ..])
        {
            string[] commands = [.. command.Subcommands.Select(each => each.Name)];
            return $"There is no command '{name}'. {Spelling.Choices(name, commands)}";
        }

        // The parser lists the values that it would accept on lines of their own.
        return parsed.Errors.Count > 0 ? $"{parsed.Errors[0].Message.Replace("\n\t", " ").TrimEnd('.')}. {help}" : null;
    }

    private static string Instead(string flag, string[] known)
    {
        string name = flag.TrimStart('-').Replace('-', '_');
        return known.Contains("--set") && RecipeKey.All.ContainsKey(name)
            ? $"Write --set {name}=VALUE."
            : Manual.Translate(name)
                ?? (Spelling.Near(flag, known) is string near ? $"Did you mean {near}?" : "It is not supported.");
    }

    [GeneratedRegex(@"\A\+*[a-z][\w.]*=")]
    private static partial Regex Assignment();
}
