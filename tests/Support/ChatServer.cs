using System.Text.Json;

namespace Casp.Testing;

/// <summary>What a well-behaved OpenAI-compatible server answers.</summary>
internal static class ChatServer
{
    public static int Count(Received request) => request.Json.TryGetProperty("n", out JsonElement n) ? n.GetInt32() : 1;

    /// <summary>Each choice is its own seed, counted up from the request's.</summary>
    public static Reply Seeds(Received request, int most = int.MaxValue) => Choices(
        Enumerable.Range(request.Json.GetProperty("seed").GetInt32(), Math.Min(most, Count(request)))
            .Select(s => $"{s}"));

    public static Reply Choices(params IEnumerable<string> texts) => new(200, JsonSerializer.Serialize(
        new { choices = texts.Select(content => new { message = new { content }, finish_reason = "stop" }) }));
}
