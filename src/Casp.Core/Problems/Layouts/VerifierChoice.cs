using System.Text.RegularExpressions;
using Casp.Problems.Calls;

namespace Casp.Problems.Layouts;

/// <summary>What the choice of a verifier looks at in a row.</summary>
/// <param name="Row">The row.</param>
/// <param name="Layout">What its own columns and gold suggest.</param>
/// <param name="Messages">Its prompt, which a file of responses may lack.</param>
/// <param name="Answer">Its gold.</param>
/// <param name="List">The list that the gold was joined from, as JSON.</param>
internal sealed record GoldRow(Row Row, Layout Layout, IReadOnlyList<Message> Messages, string Answer, string? List)
{
    public string Question => Messages.LastOrDefault(turn => turn.Role == "user")?.Content ?? "";
}

/// <summary>
/// Chooses verifiers from the golds of a whole set, for rows whose columns name none. It changes no prompt and no gold,
/// so stored hashes of the problems stay valid.
/// </summary>
internal sealed partial class VerifierChoice
{
    private readonly Dictionary<GoldRow, Kind> _kinds = new(ReferenceEqualityComparer.Instance);
    private readonly Dictionary<Kind, int> _counts;
    private readonly LabelSet _labels;

    private VerifierChoice(GoldRow[] set)
    {
        foreach (GoldRow row in set.Where(row => row.Layout.IsOpen))
        {
            _kinds[row] = KindOf(row);
        }

        _counts = _kinds.Values.CountBy(kind => kind).ToDictionary();
        _labels = new LabelSet(
        [
            .. set.Where(row => row.Answer.Length > 0
                && (row.Layout.IsOpen ? _kinds[row] is Kind.Math or Kind.Text or Kind.Query
                    : row.Layout.Verifier == VerifierNames.Label)),
        ]);
    }

    private enum Kind
    {
        Missing,
        Math,
        Text,
        Query,

        /// <summary>A worked solution, which the math verifier may find an answer in.</summary>
        Working,
        Json,
        Schema,
        Calls,

        /// <summary>An empty list, which among calls says that no tool fits.</summary>
        NoCalls,
    }

    /// <summary>Each row's layout. Rows that share a <c>data_source</c> are a set of their own.</summary>
    public static Layout[] For(IReadOnlyList<GoldRow> rows)
    {
        static string Source(GoldRow row) => row.Row.Text("data_source") ?? "";
        var sets = rows.GroupBy(Source).ToDictionary(set => set.Key, set => new VerifierChoice([.. set]));
        return [.. rows.Select(row => sets[Source(row)].Choose(row))];
    }

    private static Kind KindOf(GoldRow row)
    {
        string gold = row.Answer;
        if (gold is [not '0', ..] && gold.All(char.IsAsciiDigit))
        {
            return Kind.Math;
        }

        if (GoldCalls.Read(gold, row.List) is { } calls)
        {
            if (calls.Count == 0)
            {
                return Kind.NoCalls;
            }

            if (ToolColumns.Column(row.Row) is not null || GoldCalls.AreCertain(gold, calls))
            {
                return Kind.Calls;
            }
        }

        if (gold.Length == 0)
        {
            return RowSchema.In(row.Row) is null ? Kind.Missing : Kind.Schema;
        }

        if (row.Layout is JsonLayout)
        {
            // A schema is also the gold of a task that asks for one to be written.
            bool describesAnswer = RowSchema.In(row.Row) is null && RowSchema.SpelledBy(gold) is not null
                && row.Messages.Any(turn => AsksToFit().IsMatch(turn.Content))
                && !row.Messages.Any(turn => AsksForSchema().IsMatch(turn.Content));
            return describesAnswer ? Kind.Schema : Kind.Json;
        }

        if (Query().IsMatch(gold))
        {
            return Kind.Query;
        }

        if (gold.Contains("# Answer", StringComparison.Ordinal)
            || (GoldAnswer.IsEssay(gold) && GoldAnswer.BeforeReason(gold) is null))
        {
            return Kind.Working;
        }

        return TextGolds.IsText(gold, row.Question) ? Kind.Text : Kind.Math;
    }

    /// <summary>Whether the question lists its options by letter, and the gold is the text of one.</summary>
    private static bool IsOption(GoldRow row) => ListedOptions.In(row.Messages).Select(ListedOptions.Plain)
        .Count(option => option.Equals(ListedOptions.Plain(row.Answer), StringComparison.OrdinalIgnoreCase)) == 1;

    private int Count(Kind kind) => _counts.GetValueOrDefault(kind);

    private string Share(Kind kind, string what)
    {
        int golds = _kinds.Count - Count(Kind.Missing);
        return Count(kind) == golds ? $"the golds are {what}" : $"{Count(kind):N0} of {golds:N0} golds are {what}";
    }

    private Layout Choose(GoldRow row)
    {
        if (!row.Layout.IsOpen)
        {
            return row.Layout.Verifier == VerifierNames.Label ? row.Layout with { Labels = _labels.Names } : row.Layout;
        }

        (string verifier, string? why) = Reason(row, _kinds[row]);
        return row.Layout.For(verifier) with { Why = why, Labels = _labels.Names };
    }

    private (string Verifier, string? Why) Reason(GoldRow row, Kind kind)
    {
        // A few words among numbers, as in MATH, are left to the math verifier.
        bool isTextSet = Count(Kind.Text) * 2 >= Count(Kind.Math);
        bool isSqlSet = Count(Kind.Query) > Count(Kind.Text) + Count(Kind.Math);
        return kind switch
        {
            Kind.Missing or Kind.Working => (row.Layout.Verifier, null),
            Kind.Calls => (VerifierNames.Calls, Share(kind, "tool calls")),
            Kind.NoCalls when Count(Kind.Calls) > 0 => (VerifierNames.Calls, Share(Kind.Calls, "tool calls")),
            Kind.Schema => (VerifierNames.Schema, "the rows give a JSON schema and no other gold"),
            Kind.Json => (VerifierNames.Json, Share(kind, "JSON")),

            // An order such as "Select one from the menu" is no query.
            Kind.Query when isSqlSet || row.Answer.Contains("FROM", StringComparison.Ordinal) =>
                (VerifierNames.Sql, Share(kind, "SQL queries")),
            Kind.Text or Kind.Query when isTextSet => AsText(row),
            Kind.Math when Count(Kind.Text) > Count(Kind.Math)
                && (_labels.Why is not null || !TextGolds.IsPlainlyMath(row.Answer)) => AsText(row),
            _ => (VerifierNames.Math, Share(Kind.Math, "numbers or formulas")),
        };
    }

    private (string Verifier, string? Why) AsText(GoldRow row)
    {
        if (IsOption(row))
        {
            return (VerifierNames.Choice, "the golds are options that the questions list");
        }

        return _labels.Why is { } why
            ? (VerifierNames.Label, why)
            : (VerifierNames.Text, Share(Kind.Text, "words, dates or codes"));
    }

    [GeneratedRegex(
        @"\A(?:```(?:sql\w*)?|--[^\n]*\n|[\s(])*(?:select\s.*?\bfrom\b|(?-i:SELECT)\s|with\s+(?:recursive\s+)?\S+\s*"
        + @"(?:\([^()]*\)\s*)?as\s*\(|insert\s+into\s|update\s+\S+\s+set\s|delete\s+from\s|create\s+(?:table|view)\s)",
        RegexOptions.IgnoreCase | RegexOptions.Singleline)]
    private static partial Regex Query();

    [GeneratedRegex("""["']properties["']\s*:|\bschema\b""", RegexOptions.IgnoreCase)]
    private static partial Regex AsksToFit();

    [GeneratedRegex(
        @"\b(?:write|generate|create|design|produce|infer|fix|correct|update|extend|give|return|output|into|convert to)"
        + @" (?:me )?(?:an?|the|this|its) (?:\w+ )?(?:json[ -])?schema\b",
        RegexOptions.IgnoreCase)]
    private static partial Regex AsksForSchema();
}
