using System.Text.Json;
using System.Text.Json.Serialization;
using Casp.Environments;

namespace Casp.Runs;

/// <summary>A response that a training step sampled, and what it was worth: a line of <c>responses.jsonl</c>.</summary>
internal sealed record LoggedResponse(
    int Step,
    string Benchmark,
    string Id,
    string Question,
    string Answer,
    string Response,
    bool Correct,
    double? Reward,
    string Reason,
    int Tokens,
    bool Finished)
{
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public IReadOnlyDictionary<string, double>? RewardParts { get; init; }

    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public IReadOnlyDictionary<string, string>? Extra { get; init; }

    /// <summary>All its turns, if the model had tools or an environment.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public Transcript? Episode { get; init; }

    /// <summary>If a server drew it, the steps that its weights had been trained for.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public int? WeightsVersion { get; init; }

    /// <summary>The reward and its reason, for a person.</summary>
    [JsonIgnore]
    public string Outcome => FormattableString.Invariant($"reward {Reward:G4}{(Reward is null ? "none" : "")}")
        + (Reason.Length > 0 ? $": {Reason}" : "") + (Finished ? "" : " (cut off)");
}

/// <summary>A run's <c>responses.jsonl</c>, which holds a few responses of each step.</summary>
internal static class ResponseLog
{
    public const string FileName = "responses.jsonl";

    public static IEnumerable<LoggedResponse> Read(string folder) =>
        JsonLines.Read<LoggedResponse>(Path.Combine(folder, FileName));

    public static void Add(string folder, IReadOnlyList<LoggedResponse> responses)
    {
        if (responses.Count > 0)
        {
            using StreamWriter file = JsonLines.Append(Path.Combine(folder, FileName));
            Write(file, responses);
        }
    }

    /// <summary>Drops the lines of later steps, which a resumed run will do again.</summary>
    public static void KeepUpTo(string folder, int step)
    {
        if (Read(folder).Any(response => response.Step > step))
        {
            StoredFormat.WriteText(
                Path.Combine(folder, FileName), file => Write(file, Read(folder).Where(each => each.Step <= step)));
        }
    }

    private static void Write(TextWriter file, IEnumerable<LoggedResponse> responses)
    {
        foreach (LoggedResponse response in responses)
        {
            file.WriteLine(JsonSerializer.Serialize(response, StoredFormat.Compact));
        }
    }
}
