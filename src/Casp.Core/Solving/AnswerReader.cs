using Casp.Evaluation;
using Casp.Problems;
using Casp.Verifiers;
using Casp.Verifiers.Data;
using Casp.Verifiers.Logic;
using Casp.Verifiers.Mathematics;
using Casp.Verifiers.Sql;
using Casp.Verifiers.Words;

namespace Casp.Solving;

/// <summary>
/// Finds the final answer in responses to one problem, without its gold. Verifiers read a response in the light of the
/// gold: they know its aliases, and whether it is a number. So they are given a stand-in here, and a row gets the same
/// answer whether or not it has a gold.
/// </summary>
internal sealed class AnswerReader(string verifier, Problem problem)
{
    private const string AnyNumber = "-80417.0625";
    private const string AnyWords = "unknown gold";

    private readonly IReadOnlyList<string> _options = problem.Options ?? ListedOptions.In(problem.Messages);

    /// <summary>Null if the response gives none.</summary>
    public string? Read(Response response)
    {
        if (Thinking.Visible(problem, response.Text) is not string text)
        {
            return null;
        }

        return verifier switch
        {
            VerifierNames.Math => Option(text)
                ?? Ask(new MathVerifier(), AnyNumber, response) ?? Ask(new MathVerifier(), AnyWords, response),
            VerifierNames.Choice or VerifierNames.Bbh when _options.Count > 0 => Option(text),
            VerifierNames.Label when problem.Labels is [_, ..] labels =>
                Ask(new LabelVerifier(), labels.Min(StringComparer.Ordinal)!, response),
            VerifierNames.Exact => Ask(new ExactVerifier(), AnyWords, response),
            VerifierNames.Calls => Ask(new CallsVerifier(), "[]", response),
            VerifierNames.Json or VerifierNames.Fields => WrittenJson.In(problem, response.Text).Text,
            VerifierNames.Sql => Query(text, response.Finished),
            VerifierNames.SynLogic => ResponseText.Tagged(text),

            // The gold gives the people's names here, as the question does. Their roles change nothing that is read.
            VerifierNames.Knights when problem.Answer.Length > 0 =>
                Ask(new KnightsVerifier(), problem.Answer, response),
            _ => Ask(new TextVerifier(), AnyWords, response),
        };
    }

    /// <summary>The start of a query that was cut off may run, and mean something else.</summary>
    private static string? Query(string text, bool finished) => QueryExtractor.Extract(text) is string query
        && (finished || query.EndsWith(';') || !text.TrimEnd().EndsWith(query, StringComparison.Ordinal))
        ? query
        : null;

    /// <summary>The letters of the options that the text names, if the question lists any.</summary>
    private string? Option(string text)
    {
        if (_options.Count == 0)
        {
            return null;
        }

        string? named = new ChoiceQuestion(_options, [], GoldIsLetter: true).Judge(JsonAnswer.InTags(text)).Extracted;
        return named?.Split(", ").All(letter => letter is [>= 'A' and <= 'Z']) == true ? named : null;
    }

    private string? Ask(IVerifier reader, string standIn, Response response)
    {
        var blind = new Problem(problem.Id, problem.Messages, standIn) { Labels = problem.Labels };
        return reader.Verify(blind, response.Text).Extracted;
    }
}
