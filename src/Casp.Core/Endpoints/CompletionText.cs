using Casp.Http;
using Casp.Verifiers;

namespace Casp.Endpoints;

/// <summary>Joins what a server has set apart.</summary>
internal static class CompletionText
{
    /// <summary>
    /// The thought and the rest as one text. The tags tell a verifier that a thought which was broken off is no answer,
    /// as they do for a local model.
    /// </summary>
    public static string Text(this Completion choice, bool brokenOff) => choice.Thought.Length == 0 ? choice.Content
        : choice.Content.Length == 0 && brokenOff ? Thinking.Open + choice.Thought
        : Thinking.Open + choice.Thought + Thinking.Close + choice.Content;
}
