using System.CommandLine;
using Casp.Cli.Output;
using Casp.Recipes;

namespace Casp.Cli.Commands;

internal sealed class KeysCommand : CaspCommand
{
    private readonly Argument<string?> _word = new("WORD")
    {
        Description = "Only keys that mention this. A name of TRL or verl gets its Casp name.",
        Arity = ArgumentArity.ZeroOrOne,
    };

    public KeysCommand()
        : base("keys", "List every recipe key with its default and meaning.", "casp keys rollout") => Add(_word);

    public override void Run(ParseResult arguments, Terminal terminal, CancellationToken cancel)
    {
        string word = arguments.GetValue(_word) ?? "";
        string? translation = RecipeKey.All.ContainsKey(word) ? null : Manual.Translate(word);
        KeyEntry[] keys =
        [
            .. Manual.Keys.Where(entry =>
                $"{entry.Key} {entry.Meaning}".Contains(word, StringComparison.OrdinalIgnoreCase)),
        ];
        if (keys.Length == 0 && translation is null)
        {
            throw new InputException($"No key mentions '{word}'. {RecipeKey.Suggest(word)}");
        }

        IEnumerable<string> entries = keys
            .Select(entry => $"{entry.Key} (default: {entry.Default})\n{Tables.Paragraph(entry.Meaning)}");
        Print(
            arguments,
            terminal,
            () => new { keys, translation },
            () => string.Join('\n', translation is null ? entries : entries.Prepend($"{word}: {translation}")));
    }
}
