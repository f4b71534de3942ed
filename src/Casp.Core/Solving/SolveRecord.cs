using System.Text.Json.Nodes;
using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;

namespace Casp.Solving;

/// <summary>What a file of solutions was made from. It lies beside that file, and decides if it may go on.</summary>
/// <param name="Provenance">The model, the data and the reward.</param>
/// <param name="Keys">The settings that decide responses and verdicts.</param>
/// <param name="Date">The day that the prompts were given, which a later day's work keeps.</param>
internal sealed record SolveRecord(Provenance Provenance, Dictionary<string, string> Keys, DateOnly? Date)
{
    private const int Format = 1;
    private const Role Deciding = Role.Samples | Role.Verdicts;

    public static string PathFor(string output) => output + ".solve.json";

    /// <summary><paramref name="made"/> describes the model and the reward; the rest is added to it.</summary>
    public static SolveRecord Of(Provenance made, Settings settings, IReadOnlyList<Problem> problems)
    {
        Dictionary<string, JsonNode> inputs = new(made.Inputs)
        {
            ["data"] = ProblemSets.Fingerprint(problems),

            // These names are part of each sample's seed.
            ["name of the data"] = StoredFormat.Hash(string.Join('\n', problems.Select(p => p.Benchmark).Distinct())),
            ["command"] = new JsonObject
            {
                ["tries"] = settings.Eval.Samples,
                ["temperature"] = settings.Rollout.Temperature,
            },
        };
        return new SolveRecord(
            made with { Inputs = inputs, Version = Provenance.ThisVersion },
            made.With(settings).Keys.Where(key => RecipeKey.Find(key.Key).Affects(Deciding)).ToDictionary(),
            settings.Prompt.Date);
    }

    /// <summary>The record of the rows that a file holds; null if it holds none, or has no record.</summary>
    public static SolveRecord? Beside(string output) =>
        File.Exists(output) && new FileInfo(output).Length > 0 && File.Exists(PathFor(output))
            ? StoredFormat.Read<SolveRecord>(PathFor(output), Format)
            : null;

    /// <summary>How this differs from an earlier record. Another version of Casp may finish a file.</summary>
    public Mismatch[] Differences(SolveRecord earlier) => (Provenance with { Keys = Keys, Version = null })
        .Differences(earlier.Provenance with { Keys = earlier.Keys }, Deciding);

    public void Write(string output) => StoredFormat.Write(PathFor(output), this, Format);
}
