using Casp.Problems;
using Casp.Verifiers.Data;
using Casp.Verifiers.Words;

namespace Casp.Verifiers;

/// <summary>
/// Multiple choice: the response must name the right option, by its letter or its value, and no other.
/// </summary>
internal sealed class ChoiceVerifier : IVerifier
{
    public Verdict Verify(Problem problem, string response)
    {
        if (IsNumbered(problem))
        {
            return new TextVerifier().Verify(problem, response);
        }

        return Thinking.Visible(problem, response) is { } text
            ? Read(problem).Judge(JsonAnswer.InTags(text))
            : new Verdict(false, "the thinking never ends");
    }

    public void Check(Problem problem)
    {
        if (!IsNumbered(problem))
        {
            Read(problem);
        }
    }

    private static bool IsNumbered(Problem problem) => problem.Options is null
        && NumberedQuestion.Of(problem) is not null && ChoiceQuestion.Of(problem, certain: true) is null;

    private static ChoiceQuestion Read(Problem problem) => ChoiceQuestion.Of(problem, certain: true)
        ?? throw new InputException(
            $"{problem.Label}: the answer {Excerpt.Quote(problem.Answer)} is neither the letter nor the text of an "
            + $"option. Correct it, or choose another verifier with {Spelling.Of("--verifier", "the key verifier")}.");
}
