using System.Globalization;
using System.Text.Json;
using Casp.Problems;
using Casp.Problems.Rows;
using Casp.Recipes;
using Casp.Verifiers;
using Casp.Verifiers.Sql;

namespace Casp.Evaluation.Voting;

/// <summary>Sorts the answers to one problem into groups that its verifier would call equal. It sees no gold.</summary>
internal abstract class AnswerGroups
{
    private readonly Dictionary<string, string?> _known = [];

    /// <summary>The built-in verifier that extracts answers, for a problem that names this one.</summary>
    public static string VerifierOf(Settings settings, string ofProblem) =>
        settings.VerifiersUsed.FirstOrDefault(name => name is not (VerifierNames.Command or VerifierNames.Judge))
        ?? ofProblem;

    /// <exception cref="InputException">The answers are queries, and the problem has no database.</exception>
    public static AnswerGroups For(string verifier, Problem problem, Settings settings) => verifier == VerifierNames.Sql
        ? new QueryGroups(DatabaseFiles.Of(problem, settings.Sql), settings.Sql)
        : For(verifier);

    /// <summary>For any verifier but that of SQL, whose answers cannot be compared without a database.</summary>
    public static AnswerGroups For(string verifier) => verifier switch
    {
        VerifierNames.Math => new MathGroups(),
        VerifierNames.Json or VerifierNames.Fields or VerifierNames.Schema => new SpelledGroups(SpellData),
        VerifierNames.Knights => new SpelledGroups(
            roles => string.Join(", ", roles.Split(", ").Order(StringComparer.Ordinal))),

        // The other verifiers extract an answer in one spelling already.
        _ => new SpelledGroups(answer => answer.Trim()),
    };

    /// <summary>The name of an answer's group; null if it is no answer, and so has no vote.</summary>
    public string? Of(string? answer)
    {
        if (string.IsNullOrWhiteSpace(answer))
        {
            return null;
        }

        if (!_known.TryGetValue(answer, out string? group))
        {
            _known[answer] = group = Place(answer);
        }

        return group;
    }

    /// <summary>The same for a text that has not been seen before.</summary>
    protected abstract string? Place(string answer);

    private static string? SpellData(string answer) => JsonText.Structure(answer) is { } value ? Spell(value) : null;

    private static string Spell(JsonElement value)
    {
        static string Member(JsonProperty member) => $"{JsonSerializer.Serialize(member.Name)}:{Spell(member.Value)}";

        return value.ValueKind switch
        {
            JsonValueKind.Object => $"{{{string.Join(',', JsonVerifier.Members(value).Select(Member))}}}",
            JsonValueKind.Array => $"[{string.Join(',', value.EnumerateArray().Select(Spell))}]",
            JsonValueKind.String => JsonSerializer.Serialize(value.GetString()),
            JsonValueKind.Number when value.TryGetDecimal(out decimal number) && (number != 0 || value.GetDouble() == 0)
                => number.ToString("G29", CultureInfo.InvariantCulture),
            _ => value.GetRawText(),
        };
    }

    private sealed class SpelledGroups(Func<string, string?> spell) : AnswerGroups
    {
        protected override string? Place(string answer) => spell(answer);
    }
}
