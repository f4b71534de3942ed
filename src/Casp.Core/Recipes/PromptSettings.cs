using System.ComponentModel.DataAnnotations;
using Casp.Problems;

namespace Casp.Recipes;

internal enum PromptStyle
{
    Auto,
    Chat,
    Plain,
}

[ReadBy(Readers.WithModel), Has(Trait.VaryingDefault)]
internal sealed record PromptSettings
{
    /// <summary>The default of <see cref="MaxTokens"/> in RL. Elsewhere it is the model's context.</summary>
    public const int TrainingLimit = 1024;

    [Affects(Role.Asking), Has(Trait.InheritedPrompt)]
    public PromptStyle Style { get; init; }

    [Affects(Role.Asking), Has(Trait.InheritedPrompt | Trait.Publishable)]
    public string? System { get; init; }

    /// <summary>Whether <see cref="System"/> is only for the problems that have no system message.</summary>
    [Affects(Role.Asking)]
    public bool KeepSystem { get; init; }

    [Affects(Role.Asking), Has(Trait.InheritedPrompt | Trait.Publishable)]
    public string Suffix { get; init; } = "";

    /// <summary>The start of the assistant's turn, after any that the data gives.</summary>
    [Affects(Role.Asking), Has(Trait.InheritedPrompt | Trait.Publishable)]
    public string Prefill { get; init; } = "";

    /// <summary>The path of a chat template that takes the place of the model's.</summary>
    [MinLength(1, ErrorMessage = "the path of a Jinja file")]
    [Affects(Role.Training | Role.Samples), Has(Trait.Path)]
    public string? Template { get; init; }

    [Range(1, int.MaxValue)]
    [Affects(Role.Training | Role.Samples)]
    public int? MaxTokens { get; init; }

    [Affects(Role.Asking), Has(Trait.InheritedPrompt)]
    public bool? Thinking { get; init; }

    [Affects(Role.Resuming | Role.Samples)]
    public DateOnly? Date { get; init; }

    public static bool HasOwnSystem(IReadOnlyList<Message> conversation) =>
        conversation is [{ Role: "system" or "developer", Content.Length: > 0 }, ..];

    /// <summary>
    /// Puts the system message in place of the data's own, the suffix after the user's last words, and the prefill
    /// into a last turn of the assistant's.
    /// </summary>
    public IReadOnlyList<Message> Apply(IReadOnlyList<Message> conversation)
    {
        bool markup = ChatMarkup.IsIn(conversation);
        List<Message> messages = System is null || markup || (KeepSystem && HasOwnSystem(conversation))
            ? [.. conversation]
            : [new Message("system", System), .. conversation.SkipWhile(message => message.Role == "system")];
        int last = messages.FindLastIndex(message => message.Role == "user");
        if (last >= 0)
        {
            string text = messages[last].Content;
            messages[last] =
                messages[last] with { Content = markup ? ChatMarkup.WithSuffix(text, Suffix) : text + Suffix };
        }

        if (Message.Prefill(messages) is { } begun)
        {
            messages[^1] = messages[^1] with { Content = begun + Prefill };
        }
        else if (Prefill.Length > 0)
        {
            messages.Add(new Message("assistant", Prefill));
        }

        return messages;
    }

    /// <summary>A copy with the words that a problem's source has of its own.</summary>
    public PromptSettings For(ProblemSource? source) => source is null
        ? this
        : this with
        {
            System = source.System ?? System,
            KeepSystem = KeepSystem && source.System is null,
            Suffix = source.Suffix ?? Suffix,
            Prefill = source.Prefill ?? Prefill,
        };

    /// <summary>A copy with which <see cref="Apply"/> adds nothing to a conversation.</summary>
    public PromptSettings WithoutWording() => this with { System = null, Suffix = "", Prefill = "" };

    /// <summary>The text of the file that <see cref="Template"/> names; null if it names none.</summary>
    public string? ReadTemplate()
    {
        if (Template is null)
        {
            return null;
        }

        if (Style == PromptStyle.Plain)
        {
            throw new InputException("prompt.template is set, but prompt.style is plain. Set prompt.style to chat.");
        }

        string source = File.Exists(Template) ? File.ReadAllText(Template) : throw new InputException(
            $"prompt.template: there is no file {Excerpt.Plain(Template, 200)}. Give the path of a Jinja file.");
        return string.IsNullOrWhiteSpace(source)
            ? throw new InputException($"prompt.template: {Template} is empty. Write a chat template into it.")
            : source;
    }
}
