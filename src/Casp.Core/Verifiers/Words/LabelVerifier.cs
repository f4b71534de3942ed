using Casp.Problems;
using Casp.Problems.Layouts;
using Casp.Verifiers.Mathematics;

namespace Casp.Verifiers.Words;

/// <summary>
/// Classification: the response must name the gold's label and no other. The labels are the golds of the problem's
/// set, and any that its prompt lists.
/// </summary>
internal sealed class LabelVerifier : IVerifier
{
    private const int MaxText = 8000;
    private const int MinCopiedWords = 4;

    public Verdict Verify(Problem problem, string response)
    {
        string[] golds = Golds(problem);
        if (Thinking.Visible(problem, response) is not { } text)
        {
            return new Verdict(false, "the thinking never ends");
        }

        var labels = new LabelMentions(
            [.. problem.Labels ?? [], .. golds, .. ListedLabels.In(problem.Messages, golds[0])]);
        StatedAnswer? stated = labels.Exactly(text) is null ? StatedAnswer.Find(text, ofLabel: true) : null;
        string[] statements = stated is null ? [Unmarked(text, labels)] : [.. stated.Others, stated.Text];
        if (statements.Sum(statement => statement.Length) > MaxText)
        {
            return new Verdict(false, "the answer is too long");
        }

        SortedSet<string> named = new(StringComparer.Ordinal);
        bool isDoubted = stated?.IsDoubted == true;
        foreach (string statement in statements)
        {
            string said = stated is null || labels.Exactly(statement) is not null
                ? statement
                : StatedAnswer.Opening(statement);
            isDoubted |= !Collect(said, labels, Echo.Question(problem) ?? "", named);
        }

        if (named.Count == 0)
        {
            return new Verdict(false, "names no label");
        }

        if (isDoubted)
        {
            return new Verdict(false, "denies or doubts its label, or only mentions it");
        }

        string extracted = string.Join(", ", named);
        if (named.SetEquals(golds.Select(gold => labels.Exactly(gold) ?? gold)))
        {
            return new Verdict(true, "the right label", extracted);
        }

        return new Verdict(false, named.Count > golds.Length ? "names several labels" : "a different label", extracted);
    }

    public void Check(Problem problem) => Golds(problem);

    private static string[] Golds(Problem problem) => string.IsNullOrWhiteSpace(problem.Answer)
        ? throw new InputException($"{problem.Label}: the answer is empty. Give the row its label, or remove it.")
        : LabelSet.LabelsOf(problem.Answer, problem.StoredAnswer);

    /// <summary>A label by itself on the last line concludes whatever came before it.</summary>
    private static string Unmarked(string text, LabelMentions labels) =>
        PlainReply.ClosingLine(text) is { } line && labels.Exactly(line) is not null ? line : text;

    /// <summary>Adds the labels that a statement names. False unless it commits itself to them.</summary>
    private static bool Collect(string statement, LabelMentions labels, string question, SortedSet<string> named)
    {
        if (labels.Exactly(statement) is { } only)
        {
            named.Add(only);
            return true;
        }

        string[] sentences = PlainReply.Sentences(statement);
        bool commits = false;
        bool doubts = false;
        foreach ((int index, string sentence) in sentences.Index())
        {
            (List<string> names, bool isDoubted) = labels.In(sentence);
            named.UnionWith(names);
            doubts |= isDoubted;

            // The text to classify may hold a label's word, and copying it answers nothing.
            bool isCopied = sentence.AsSpan().Count(' ') + 1 >= MinCopiedWords
                && question.Contains(ShortText.Bare(sentence), StringComparison.OrdinalIgnoreCase);
            bool opens = index == 0 && !StatedAnswer.TakesBack(string.Join(' ', sentences.Skip(1)));
            commits |= names.Count > 0 && !isCopied && (opens || index == sentences.Length - 1);
        }

        return commits && !doubts;
    }
}
