using System.Text.RegularExpressions;
using Casp.Problems;
using Casp.Problems.Layouts;
using Casp.Verifiers.Mathematics;

namespace Casp.Verifiers.Words;

/// <summary>
/// Short answers in words, and dates. The answer must be the gold or one of its aliases, and not just contain it.
/// </summary>
internal sealed partial class TextVerifier : IVerifier
{
    private const int MaxAnswer = 4000;
    private const int MaxShown = 200;

    private readonly MathVerifier _numbers = new();
    private readonly LabelVerifier _truths = new();

    public Verdict Verify(Problem problem, string response)
    {
        Check(problem);
        if (Number().IsMatch(problem.Answer) && !TextGolds.IsCode(problem.Answer, Echo.Question(problem) ?? ""))
        {
            return _numbers.Verify(problem, response);
        }

        if (GoldAnswer.IsTruth(GoldAnswer.WithoutReason(problem.Answer)))
        {
            return _truths.Verify(new Problem(problem.Id, problem.Messages, problem.Answer), response);
        }

        if (Thinking.Visible(problem, response) is not { } text)
        {
            return new Verdict(false, "the thinking never ends");
        }

        return NumberedQuestion.Of(problem)?.Judge(text) ?? Judge(problem, text);
    }

    public void Check(Problem problem)
    {
        if (string.IsNullOrWhiteSpace(problem.Answer))
        {
            throw new InputException(
                $"{problem.Label}: the answer is empty, so no response could be right. Fill it in or remove the row.");
        }
    }

    private static Verdict Judge(Problem problem, string text)
    {
        string question = Echo.Question(problem) ?? "";
        var spelling = new ShortText(question);
        string gold = spelling.Canonical(problem.Answer);
        HashSet<string> accepted =
        [
            gold,
            .. GoldAliases.Of(new Row(problem.Fields, problem.Location), problem.StoredAnswer)
                .Select(spelling.Canonical),
        ];

        // Every alias is read as the gold, so that equal answers can be counted together.
        string? Read(string words)
        {
            if (words.Length > MaxAnswer)
            {
                words = words[^MaxAnswer..];
            }

            if (accepted.Contains(spelling.Canonical(words)))
            {
                return gold;
            }

            string? answer = PlainReply.Answer(words, question, spelling);
            answer = answer is null ? null : spelling.Canonical(answer);
            return answer is not null && accepted.Contains(answer) ? gold : answer;
        }

        StatedAnswer? stated = text.Trim() == problem.Answer ? null : StatedAnswer.Find(text);
        string? given = Read(stated?.Text ?? text);
        if (given is "")
        {
            return new Verdict(false, "no final answer");
        }

        string? shown = given is null || given == gold ? given : Excerpt.Plain(given, MaxShown);
        if (given is null || stated?.IsDoubted == true || stated?.Others.Any(other => Read(other) != given) == true)
        {
            return new Verdict(false, "offers several answers, or doubts its own");
        }

        return new Verdict(given == gold, given == gold ? "the same text" : "a different text", shown);
    }

    // Leading zeros make a code of it.
    [GeneratedRegex(@"\A-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?\z")]
    private static partial Regex Number();
}
