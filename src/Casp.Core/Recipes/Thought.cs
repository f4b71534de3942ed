using Casp.Problems;

namespace Casp.Recipes;

/// <summary>What an assistant's turn thinks before it speaks, in its content or apart from it.</summary>
/// <param name="Tagged">The thought as a model writes it, with its tags and the space after them. May be empty.</param>
/// <param name="Said">The rest of the content.</param>
/// <param name="IsApart">Whether the thought is no part of the content.</param>
internal sealed record Thought(string Tagged, string Said, bool IsApart)
{
    public const string Open = "<think>";
    public const string Close = "</think>";

    /// <summary>What reasoning models write between their thought and their answer.</summary>
    public const string Ending = $"\n{Close}\n\n";

    /// <summary>The thought without its tags.</summary>
    public string Text
    {
        get
        {
            string inner = Tagged.Length == 0 ? "" : Tagged.TrimEnd()[..^Close.Length].Trim();
            return inner.StartsWith(Open, StringComparison.Ordinal) ? inner[Open.Length..].TrimStart() : inner;
        }
    }

    public static Thought In(Message turn)
    {
        int close = turn.Content.IndexOf(Close, StringComparison.Ordinal);
        if (close >= 0)
        {
            string said = turn.Content[(close + Close.Length)..].TrimStart();
            return new Thought(turn.Content[..^said.Length], said, IsApart: false);
        }

        return turn.Reasoning is null
            ? new Thought("", turn.Content, IsApart: false)
            : new Thought($"{Open}\n{turn.Reasoning.Trim('\n')}{Ending}", turn.Content, IsApart: true);
    }

    /// <summary>A turn's text without the empty thought that some templates start it with, or close it with.</summary>
    public static string WithoutEmpty(string text)
    {
        Thought thought = In(new Message("assistant", text));
        return thought.Text.Length == 0 ? thought.Said : text;
    }
}
