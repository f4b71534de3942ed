using System.Text.RegularExpressions;
using Casp.Problems;
using Casp.Verifiers.Data;
using Casp.Verifiers.Mathematics;

namespace Casp.Verifiers.Logic;

/// <summary>BIG-Bench Hard: finds where a response states its answer, and reads it in the form of the gold.</summary>
internal sealed partial class BbhVerifier : IVerifier
{
    private const int MaxStatement = 2000;
    private const int MaxLeadIns = 8;

    public Verdict Verify(Problem problem, string response)
    {
        BbhForm form = FormOf(problem);
        string text = JsonAnswer.InTags(WithoutNextQuestion(ResponseText.AfterThinking(response)));
        text = form.JoinLists(ResponseText.Tagged(text) ?? text);
        (int start, string? statement) = Marked(text, form);
        if (statement is not null && Alternative().IsMatch(text.AsSpan(0, start)))
        {
            return new Verdict(false, "offers several answers");
        }

        BbhReading? reading = statement is null
            ? Unmarked(text, form)
            : form.Read(statement) ?? Concluded(FirstLine(statement), form);
        return reading switch
        {
            null => new Verdict(false, "no final answer of the expected form"),
            { Hedged: true } => new Verdict(false, "offers several answers", reading.Value),
            _ when reading.Value == form.Gold => new Verdict(true, "the expected answer", reading.Value),
            _ => new Verdict(false, "a different answer", reading.Value),
        };
    }

    public void Check(Problem problem) => FormOf(problem);

    private static BbhForm FormOf(Problem problem) => new BbhForm(problem) is { Gold.Length: > 0 } form
        ? form
        : throw new InputException($"{problem.Label}: the target is empty. Fill it in or remove the row.");

    /// <summary>Prompted with examples, a base model goes on to invent questions and answer those too.</summary>
    private static string WithoutNextQuestion(string text)
    {
        Match answer = Marker().Match(text);
        int next = answer.Success ? text.IndexOf("\nQ:", answer.Index, StringComparison.Ordinal) : -1;
        return next < 0 ? text : text[..next];
    }

    /// <summary>The text from the last box or "the answer is" onwards, and where that marker starts.</summary>
    private static (int Start, string? Statement) Marked(string text, BbhForm form)
    {
        Match? marker = Marker().Matches(text).LastOrDefault();
        if (BoxedAnswer.All(text) is [.., var box] && box.Start > (marker?.Index ?? -1))
        {
            string content = form.IsBrackets ? BracketsInBox(text[box.Start..]) : box.Content ?? "";
            return (box.Start, content.Length == 0 ? "" : Clip(content + (form.IsBrackets ? "" : text[box.End..])));
        }

        return marker is null ? (0, null) : (marker.Index, Clip(text[(marker.Index + marker.Length)..]));
    }

    /// <summary>Closing braces in the answer would end the box early, so the line's last one is taken.</summary>
    private static string BracketsInBox(string text)
    {
        string line = FirstLine(text);
        int open = line.IndexOf('{');
        int close = line.LastIndexOf('}');
        return open >= 0 && close > open ? line[(open + 1)..close] : "";
    }

    /// <summary>With no marker: the last line alone, its bold text, its conclusion, or an opening answer.</summary>
    private static BbhReading? Unmarked(string text, BbhForm form)
    {
        string[] lines = [.. ResponseText.Lines(text).Where(line => !line.StartsWith("```", StringComparison.Ordinal))];
        if (lines.Length == 0 || lines[^1].Length > MaxStatement)
        {
            return null;
        }

        string last = lines[^1];
        if (!NumberedStep().IsMatch(last) && form.Read(last) is { } alone)
        {
            bool listed = form.IsClosed && lines.Length > 1
                && form.Read(Clip(lines[^2])) is { } previous && previous.Value != alone.Value;
            return listed ? alone with { Hedged = true } : alone;
        }

        int bold = last.IndexOf("**", StringComparison.Ordinal);
        BbhReading? reading = bold < 0 || Doubt().IsMatch(last.AsSpan(0, bold)) ? null : form.Read(last[bold..]);

        // A response that was cut off in mid-sentence has concluded nothing.
        bool finished = last[^1] is '.' or '!' or '*' or '$' or ')' || lines.Length == 1 || !form.IsClosed;
        reading ??= finished ? Concluded(last, form) : null;
        return reading ?? (form.IsClosed && finished ? form.Read(Clip(text)) : null);
    }

    /// <summary>Reads "So the argument is invalid." or "You have 14 fruits."</summary>
    private static BbhReading? Concluded(string line, BbhForm form)
    {
        int sentence = line.TrimEnd('.', ' ').LastIndexOf(". ", StringComparison.Ordinal) + 1;
        line = line[sentence..];
        return LeadIn().Matches(line).Take(MaxLeadIns)
            .Where(lead => !Doubt().IsMatch(line.AsSpan(0, lead.Index)))
            .Select(lead => form.Read(line[(lead.Index + lead.Length)..]))
            .FirstOrDefault(reading => reading is not null);
    }

    private static string Clip(string text) => text.Length > MaxStatement ? text[..MaxStatement] : text;

    private static string FirstLine(string text) => ResponseText.Lines(text).FirstOrDefault("");

    [GeneratedRegex(
        @"(?<!\b(?:this|that) )\b(?:answer|(?:correct|right|best) (?:option|choice))\*{0,2}"
        + @"(?: (?:is|would be|should be|must be)\b\*{0,2}:?| ?:|(?=\r?\n)(?<=(?:#|\*\*|final) ?answer\**))",
        RegexOptions.IgnoreCase)]
    private static partial Regex Marker();

    [GeneratedRegex(
        @"(?:\bor,?(?: maybe| perhaps)?(?: the)?|\}[$ ]{0,4}(?:,|/|and))[\s$*\\(]{0,8}\z",
        RegexOptions.IgnoreCase | RegexOptions.RightToLeft)]
    private static partial Regex Alternative();

    [GeneratedRegex(@"\b(?:is|are|have|total of)\b:?|(?<![0-9]):|=(?!.*=)", RegexOptions.IgnoreCase)]
    private static partial Regex LeadIn();

    [GeneratedRegex(@"\b(?:not|if|whether|either|or|maybe|perhaps)\b|n't", RegexOptions.IgnoreCase)]
    private static partial Regex Doubt();

    [GeneratedRegex(@"^[*# ]*[0-9]+[.)] +\S")]
    private static partial Regex NumberedStep();
}
