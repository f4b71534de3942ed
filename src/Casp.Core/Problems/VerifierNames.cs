namespace Casp.Problems;

/// <summary>The names of the built-in verifiers, as recipes, flags and a <c>verifier</c> column give them.</summary>
internal static class VerifierNames
{
    public const string Math = "math";
    public const string Text = "text";
    public const string Label = "label";
    public const string Choice = "choice";
    public const string Json = "json";
    public const string Fields = "fields";
    public const string Schema = "schema";
    public const string Calls = "calls";
    public const string Sql = "sql";
    public const string Knights = "knights";
    public const string Bbh = "bbh";
    public const string SynLogic = "synlogic";
    public const string Countdown = "countdown";
    public const string Code = "code";
    public const string Exact = "exact";
    public const string Command = "command";
    public const string Environment = "environment";
    public const string Judge = "judge";

    /// <summary>Whether a verifier scores by the user's own rules, which may need no expected answer.</summary>
    public static bool IsUsers(string? name) => name is Command or Environment or Judge;

    /// <summary>The constants above, in their order.</summary>
    public static IReadOnlyList<string> All { get; } =
    [
        .. typeof(VerifierNames).GetFields().OrderBy(name => name.MetadataToken)
            .Select(name => (string)name.GetRawConstantValue()!),
    ];
}
