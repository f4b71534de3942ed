using System.Text.RegularExpressions;
using Casp.Problems;
using Casp.Problems.Layouts;
using Casp.Verifiers.Mathematics;

namespace Casp.Verifiers.Logic;

/// <summary>An answer in its canonical spelling, and whether the response offers another beside it.</summary>
internal sealed record BbhReading(string Value, bool Hedged = false);

/// <summary>
/// The form of a BBH answer: a choice, a truth value, an integer, brackets or words. It is told from the gold, so
/// files may be renamed or merged.
/// </summary>
internal sealed partial class BbhForm
{
    private const string Stop = @"(?= *(?:$|[.,;:!?()/\n–—""”]|- |(?:or|and|because|since|as)\b))";

    private readonly string _question;
    private readonly Func<string, BbhReading?> _read;
    private readonly bool _isWords;
    private readonly List<(string Label, string Text)> _options = [];

    public BbhForm(Problem problem)
    {
        _question = (problem.Field("input") ?? problem.Field("question"))?.ToString()
            ?? (problem.Asked is [.., var message] ? message.Content : "");
        string gold = GoldAnswer.WithoutReason(problem.Answer.Trim());
        if (gold is ['(', >= 'A' and <= 'Z', ')'] or [>= 'A' and <= 'Z'])
        {
            // Only the last list of options counts: examples may come before it.
            string listed = _question[Math.Max(0, _question.LastIndexOf("\n(A) ", StringComparison.Ordinal))..];
            _options.AddRange(Option().Matches(listed).Select(m => (m.Groups[1].Value, Bare(m.Groups[2].Value))));
            Gold = $"({gold.Trim('(', ')')})";
            _read = ReadChoice;
            IsClosed = true;
        }
        else if (Truth().Match(gold).Length == gold.Length && gold.Length > 0)
        {
            Gold = Polarity(gold, gold);
            _read = text => ReadToken(text, Truth(), word => Polarity(word, gold));
            IsClosed = true;
        }
        else if (Numerals.Number(gold) is { } number)
        {
            Gold = number.ToString();
            _read = text => ReadToken(text, Number(), Numeral);
        }
        else
        {
            IsBrackets = gold.Length > 0 && gold.All("()[]{}<> ".Contains);
            _isWords = !IsBrackets;
            _read = IsBrackets ? ReadBrackets : ReadWords;
            Gold = IsBrackets ? string.Join(' ', gold.Replace(" ", "").ToCharArray()) : Words(gold);
        }
    }

    /// <summary>The expected answer, spelt as <see cref="Read"/> would spell it.</summary>
    public string Gold { get; }

    /// <summary>Whether the answer is one of a few: a choice or a truth value.</summary>
    public bool IsClosed { get; }

    public bool IsBrackets { get; }

    /// <summary>Puts a numbered or bulleted list of words on one line.</summary>
    public string JoinLists(string text) => _isWords ? ListItem().Replace(text, " ") : text;

    /// <summary>The answer that the text begins with. Null if it begins with something else.</summary>
    public BbhReading? Read(string text) =>
        _read(ResponseText.Unformatted(text.Replace("\r", "")).TrimStart([.. ":\"'“ \t\n"]));

    private static BbhReading? ReadToken(string text, Regex token, Func<string, string> spell)
    {
        if (token.Match(text) is not { Success: true, Index: 0 } first)
        {
            return null;
        }

        string value = spell(first.Value);
        string rest = text[first.Length..];
        bool hedged = token.Matches(rest)
            .Any(other => spell(other.Value) != value && Rivalry().IsMatch(rest.AsSpan(0, other.Index)));
        return new BbhReading(value, hedged);
    }

    private BbhReading? ReadChoice(string text)
    {
        if (Named(text) is { } named)
        {
            return new BbhReading(named);
        }

        if (ReadToken(text, Choice(), Letter) is not { } reading)
        {
            return null;
        }

        string rest = text[Choice().Match(text).Length..];
        if (Dismissal().IsMatch(rest) && Named(rest) is null)
        {
            return null;
        }

        string claim = Explanation().Split(rest, 2)[0];
        bool contradicted = Named(rest, reading.Value) is { } other && other != reading.Value;
        bool twice = Bracketed().Matches(claim).Any(label => label.Value != reading.Value);
        return reading with { Hedged = reading.Hedged || contradicted || twice };
    }

    /// <summary>
    /// The label of the option whose text equals the first line. If several options have that text, it picks
    /// <paramref name="preferred"/>, which defaults to the gold.
    /// </summary>
    private string? Named(string text, string? preferred = null)
    {
        string line = Bare(text.Split('\n')[0]);
        List<string> labels = [.. _options.Where(option => option.Text == line).Select(option => option.Label)];
        preferred ??= Gold;
        return labels.Contains(preferred) ? preferred : labels.FirstOrDefault();
    }

    private BbhReading? ReadBrackets(string text)
    {
        string line = text.Split('\n')[0].Replace(@"\rangle", ">").Replace(@"\langle", "<").TrimEnd('.', ' ');
        string brackets = string.Concat(line.Where(c => !"\\\"', ".Contains(c)));
        if (brackets.Length == 0 || !brackets.All("()[]{}<>".Contains))
        {
            return null;
        }

        // Chat models often repeat the input before they close it.
        string given = _question.Split("Input:")[^1].Split('\n')[0].Replace(" ", "").Trim();
        bool whole = brackets.Length > given.Length && brackets.StartsWith(given, StringComparison.Ordinal);
        return new BbhReading(string.Join(' ', brackets[(whole ? given.Length : 0)..].ToCharArray()));
    }

    private static BbhReading? ReadWords(string text) =>
        text.Split('\n')[0] is var line && !line.Contains(':') && Words(line) is { Length: > 0 } words
            ? new BbhReading(words)
            : null;

    private static string Words(string text) => string.Join(' ', text.ToLowerInvariant().Replace(@"\&", "&")
        .Split([.. " ,\t\r"]).Select(word => word.Trim([.. ".\"'“”[]"])).Where(word => word.Length > 0));

    private static string Bare(string text) => text.Trim([.. " \t\r.:-–—\"'“”()"]).ToLowerInvariant();

    private static string Letter(string label) => $"({char.ToUpperInvariant(label.Last(char.IsLetter))})";

    private static string Numeral(string text) =>
        Vocabulary.Number(text) is { } value ? $"{value}" : Numerals.Number(text.Replace(",", ""))?.ToString() ?? text;

    /// <summary>Spells a truth value with the gold's pair of words.</summary>
    private static string Polarity(string text, string gold)
    {
        string[] words = text.ToLowerInvariant().Split(' ');
        bool affirms = (words[^1] is "yes" or "true" or "valid" or "plausible") != (words[0] == "not");
        return gold.ToLowerInvariant() switch
        {
            // "Is it valid or invalid?" is not answered by "yes".
            "valid" or "invalid" when words[^1] is not ("valid" or "invalid") => words[^1],
            "valid" or "invalid" => affirms ? "valid" : "invalid",
            "true" or "false" => affirms ? "true" : "false",
            _ => affirms ? "yes" : "no",
        };
    }

    [GeneratedRegex(@"^(\([A-Z]\)) (.+)", RegexOptions.Multiline)]
    private static partial Regex Option();

    [GeneratedRegex(@"(?:(?i:option|choice) )?(?:\([A-Za-z]\)|\[[A-Z]\]|\b[A-Z](?:\)|" + Stop + "))")]
    private static partial Regex Choice();

    [GeneratedRegex(@"\([A-Z]\)")]
    private static partial Regex Bracketed();

    [GeneratedRegex(@"^ (?:is (?:not|wrong|incorrect)|isn't|does not|doesn't|cannot|can't)\b")]
    private static partial Regex Dismissal();

    [GeneratedRegex(
        @"\b(?:not )?(?:deductively )?(?:yes|no|true|false|(?:in)?valid|(?:im)?plausible)" + Stop,
        RegexOptions.IgnoreCase)]
    private static partial Regex Truth();

    [GeneratedRegex(
        @"(?<![\w.])(?>[-+]?[0-9]+(?:,[0-9]{3}(?![0-9]))*(?:\.[0-9]+)?|zero|one|two|three|five|ten|eleven|twelve"
        + @"|(?:four|six|seven|nine)(?:teen)?|eight(?:een)?|thirteen|fifteen|twenty)"
        + @"(?![\w%]| *[-+*/^×=\\] *[-\w(]| (?:to )?[0-9]| or (?:more|less|fewer|so)\b)",
        RegexOptions.IgnoreCase)]
    private static partial Regex Number();

    /// <summary>
    /// Matches the words that offer a second answer as an alternative, as opposed to only discussing it.
    /// </summary>
    [GeneratedRegex(
        @"(?:\A[ ,/&]{0,4}(?:and )?|\b(?:or|maybe|perhaps|possibly|alternatively|(?:could|might|may)(?: also)? be)"
        + @"(?: it is| it's)?[ ,]{1,3})\z",
        RegexOptions.IgnoreCase | RegexOptions.RightToLeft)]
    private static partial Regex Rivalry();

    [GeneratedRegex(@"\. (?!\([A-Z]\)\.?(?:$| \())|\n|\b(?:because|since|as|not|rather than|while|whereas)\b")]
    private static partial Regex Explanation();

    [GeneratedRegex(@"(?:\A|(?:\r?\n){1,2}) {0,8}(?:[0-9]{1,3}[.)]|[-*•]) (?=\S{1,80} {0,4}(?:\r?\n|\z))")]
    private static partial Regex ListItem();
}
