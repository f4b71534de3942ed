using System.Text.Json;
using Casp.Http;

namespace Casp.Servers;

/// <summary>Reads the replies of inference servers.</summary>
internal static class ServerJson
{
    /// <summary>A reply that lacks what is read of it comes from a release that Casp cannot use.</summary>
    public static T Read<T>(string reply, string wanted, Func<JsonElement, T> read)
    {
        try
        {
            return read(JsonElement.Parse(reply));
        }
        catch (Exception e) when (e is JsonException or InvalidOperationException or KeyNotFoundException
            or FormatException or IndexOutOfRangeException)
        {
            throw new ServerException($"a reply without {wanted}") { IsTransient = e is JsonException };
        }
    }

    /// <summary>A response that the server broke off is asked for again.</summary>
    public static TokenReply Tokens(int[] ids, double[] logProbs, string? ending, Publication weights) =>
        ending is "abort" || ids.Length == 0 || ids.Length != logProbs.Length
            ? throw new ServerException("a response that was aborted, or lacks tokens or their log-probabilities")
            : new TokenReply(ids, logProbs, weights.Version);

    public static T[] Each<T>(this JsonElement list, Func<JsonElement, T> read) =>
        [.. list.EnumerateArray().Select(read)];

    public static double NumberOrNaN(this JsonElement value) =>
        value.ValueKind == JsonValueKind.Null ? double.NaN : value.GetDouble();
}
