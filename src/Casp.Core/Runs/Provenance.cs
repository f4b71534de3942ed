using System.Reflection;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Json.Serialization;
using Casp.Recipes;

namespace Casp.Runs;

/// <summary>One way in which two records differ.</summary>
/// <param name="Name">Such as <c>seed</c>, or <c>the config's rope_theta</c>.</param>
/// <param name="Description">A clause that starts with the name.</param>
/// <param name="Role">What the difference decides.</param>
internal sealed record Mismatch(string Name, string Description, Role Role);

/// <summary>
/// What made a run, a saved model or an evaluation. Whatever asks whether two of them are the same asks
/// <see cref="Differences"/>. A record of format 1 lacks most inputs, and what is unknown differs from nothing.
/// </summary>
/// <param name="Kind">The command that made it: <c>train</c>, <c>sft</c> or <c>eval</c>.</param>
/// <param name="Inputs">By the names in <see cref="Input"/>: a hash, or an object of named parts.</param>
internal sealed record Provenance(string Kind, Dictionary<string, JsonNode> Inputs)
{
    public const int Format = 2;

    /// <summary>Its name in the folder of a saved model.</summary>
    public const string FileName = "provenance.json";

    /// <summary>How a part of the reward or the objective is recorded if it is not the user's own type.</summary>
    public const string BuiltIn = "built in";

    public static string ThisVersion { get; } =
        typeof(Provenance).Assembly.GetCustomAttribute<AssemblyInformationalVersionAttribute>()!.InformationalVersion;

    /// <summary>Casp's version, with the commit that it was built from.</summary>
    public string? Version { get; init; }

    /// <summary>Tells a run from another that was later made in the same folder.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public string? RunId { get; init; }

    /// <summary>The steps of training that the model had done.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public int? Step { get; init; }

    /// <summary>Of a saved adapter, the model that it applies to.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public Provenance? Base { get; init; }

    /// <summary>Of an evaluation, the record that its model was saved with.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public Provenance? Training { get; init; }

    /// <summary>Of an evaluation, the benchmarks whose stored verdicts are those of an earlier reward.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public string[]? Unverified { get; init; }

    /// <summary>The settings, as a recipe spells them. They are stored beside the record, as a recipe.</summary>
    [JsonIgnore]
    public IReadOnlyDictionary<string, string> Keys { get; init; } = new Dictionary<string, string>();

    /// <summary>The type names of the user's own advantage and token rule, or null if there are none.</summary>
    [JsonIgnore]
    public string? OwnObjective => (Inputs.GetValueOrDefault(Input.Objective) as JsonObject)?
        .Select(part => $"{part.Value}").Where(type => type != BuiltIn).Select(type => type.Split('.', '+')[^1])
        .ToArray() is [_, ..] types ? string.Join(" + ", types) : null;

    [JsonIgnore]
    public bool HasTools => Inputs.ContainsKey(Input.Tools);

    public static Provenance Read(string path) => StoredFormat.Read<Provenance>(path, Format);

    /// <summary>Null for a model that Casp did not save, or saved in format 1.</summary>
    public static Provenance? OfModel(string folder) =>
        File.Exists(Path.Combine(folder, FileName)) ? Read(Path.Combine(folder, FileName)) : null;

    /// <summary>Each thing in which any two of the records differ.</summary>
    public static string[] Varying(IReadOnlyList<Provenance> records, Role roles) =>
    [
        .. records.SelectMany((one, i) => records.Take(i).SelectMany(other => one.Differences(other, roles)))
            .Select(mismatch => mismatch.Name).Distinct(),
    ];

    public void Write(string path) => StoredFormat.Write(path, this, Format);

    /// <summary>An input that is a hash; null if it is unknown.</summary>
    public string? Hash(string input) => Inputs.GetValueOrDefault(input)?.ToString();

    public Provenance With(Settings settings) => this with
    {
        Keys = RecipeKey.All.Values.ToDictionary(key => key.Name, key => RecipeFile.Spell(key.Get(settings))),
    };

    /// <summary>How this record differs from an earlier one, in what has any of the roles.</summary>
    public Mismatch[] Differences(Provenance earlier, Role roles)
    {
        IEnumerable<Mismatch> inputs = Inputs.Where(input => earlier.Inputs.ContainsKey(input.Key))
            .SelectMany(input => Compare(input.Key, earlier.Inputs[input.Key], input.Value));
        if (HasTools != earlier.HasTools)
        {
            string how = HasTools ? "it had no tools" : "it had tools";
            inputs = inputs.Append(new($"the {Input.Tools}", how, Roles.OfInput(Input.Tools)));
        }

        IEnumerable<Mismatch> keys = Keys.Where(key => earlier.Keys.GetValueOrDefault(key.Key, key.Value) != key.Value)
            .Select(key => Changed(key.Key, earlier.Keys[key.Key], key.Value, RecipeKey.All[key.Key].Role));
        Mismatch[] kind = Kind == earlier.Kind
            ? []
            : [new("the command", $"it was made by 'casp {earlier.Kind}'", Role.Training)];

        // A later version may have corrected a verifier.
        Mismatch[] version = Version is null || earlier.Version is null || Version == earlier.Version
            ? []
            : [Changed("Casp's version", earlier.Version, Version, Role.Verdicts)];
        return
        [
            .. kind.Concat(inputs).Concat(keys).Concat(version)
                .Where(mismatch => roles == Role.Any || (mismatch.Role & roles) != 0).Distinct(),
        ];
    }

    /// <summary>The inputs with any of the roles that an earlier record says nothing of.</summary>
    public string[] UnknownTo(Provenance earlier, Role roles) =>
    [
        .. Inputs.Keys.Where(input => !earlier.Inputs.ContainsKey(input) && (Roles.OfInput(input) & roles) != 0
            && input is not (Input.Weights or Input.Tools) && !Input.IsBenchmark(input) && !Input.IsVerifier(input)),
    ];

    private static IEnumerable<Mismatch> Compare(string input, JsonNode? was, JsonNode? now)
    {
        Role role = Roles.OfInput(input);
        string name = $"the {(input == Input.Weights ? Input.Model : input)}";
        if (was is not JsonObject before || now is not JsonObject after)
        {
            return JsonNode.DeepEquals(was, now) ? [] : [new(name, $"{name} has changed", role)];
        }

        return before.Concat(after).Select(part => part.Key).Distinct()
            .Where(part => !JsonNode.DeepEquals(before[part], after[part]))
            .Select(part => Changed($"{name}'s {part}", Spell(before[part]), Spell(after[part]), role));
    }

    private static string Spell(JsonNode? value) => value?.GetValueKind() switch
    {
        null => "absent",
        JsonValueKind.String => value.ToString(),
        _ => Excerpt.Plain(value.ToJsonString(StoredFormat.Compact)),
    };

    private static Mismatch Changed(string name, string was, string now, Role role)
    {
        static bool IsHash(string text) => text.Length == 64 && text.All(char.IsAsciiHexDigit);
        string how = (IsHash(was), IsHash(now)) switch
        {
            (true, true) => "has changed",
            (true, false) => "is gone",
            (false, true) => "is new",
            (false, false) => $"was {was} and is now {now}",
        };
        return new(name, $"{name} {how}", role);
    }
}
