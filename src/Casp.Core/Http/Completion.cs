namespace Casp.Http;

/// <summary>One choice of a reply, in the parts that the server gives.</summary>
/// <param name="Thought">The reasoning, if the server has set it apart.</param>
/// <param name="Content">The rest.</param>
/// <param name="Tokens">The length, if it is known.</param>
/// <param name="Finished">False if it was cut off at the limit.</param>
internal sealed record Completion(string Thought, string Content, int? Tokens, bool Finished)
{
    /// <summary>The stop string that ended it; empty if none did, and null if the server does not say.</summary>
    public string? EndedBy { get; init; }
}
