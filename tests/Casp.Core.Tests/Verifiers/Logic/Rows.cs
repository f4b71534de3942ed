using System.Text.Json;
using Casp.Problems;

namespace Casp.Core.Tests.Verifiers.Logic;

internal static class Rows
{
    /// <summary>The problem that a reader makes of one JSON row.</summary>
    public static Problem Parse(string json, string answer = "") => new("1", [], answer)
    {
        Location = "rows.jsonl:7",
        Fields = JsonSerializer.Deserialize<Dictionary<string, JsonElement>>(json)!,
    };
}
