using System.Text.Json;

namespace Casp.Problems.Layouts;

/// <summary>A problem that awaits its id and its benchmark's name, which depend on the other files.</summary>
internal sealed record Draft(
    Row Row, IReadOnlyList<Message> Messages, string Answer, string? Solution, Reading Reading)
{
    /// <summary>Of a multiple-choice row, whose answer is known only once the whole file is read.</summary>
    public Choices? Choices { get; init; }

    public WorkedReply? Reply { get; init; }

    public string? StoredAnswer { get; init; }

    public IReadOnlyList<JsonElement> Tools { get; init; } = [];
}

/// <summary>Which layout a row has, and which of its columns became what.</summary>
internal sealed record Reading(Layout Layout, string? Prompt, string? Answer, string? Solution, string? Id)
{
    public string Describe(bool hasOwnReward)
    {
        string?[] parts =
        [
            Prompt is null ? "prompt written from the numbers" : $"prompt from {Prompt}",
            Answer is not null ? $"answer from {Answer}" : hasOwnReward ? null : "no answer column",
            Solution is null ? null : $"solution from {Solution}",
            $"id from {Id ?? "the row number"}",
        ];
        string why = Layout.Why is null ? "" : $", because {Layout.Why}";
        string columns = string.Join(", ", parts.OfType<string>());
        return hasOwnReward ? columns : $"{Layout.Name} layout: {columns}; verifier {Layout.Verifier}{why}";
    }
}
