using Casp.Models;
using Casp.Objectives;
using Casp.Problems;
using Casp.Sampling;
using Casp.Scoring;
using Casp.Text;

namespace Casp.Evaluation;

/// <summary>Lists the candidates at each position of a response, with their text.</summary>
internal static class Tracer
{
    /// <summary>Responses that a folder keeps for its report.</summary>
    public const int Examples = 6;

    private const int ExampleTokens = 96;
    private const int ExampleCandidates = 12;

    public static TracedToken[] Trace(
        Decoder model, Tokenizer? tokenizer, int[] prompt, int[] response, double temperature, int candidates)
    {
        string? Text(int id) => tokenizer?.Decode([id], keepSpecial: true);
        var scorer = new Scorer(model, temperature == 0 ? 1 : temperature);
        TokenScore[] tokens = scorer.Score([Episode.Written(prompt, response)], candidates)[0];
        return
        [
            .. tokens.Select(token => new TracedToken(
                token.Token,
                Text(token.Token),
                double.IsFinite(token.Entropy) ? token.LogProb : throw Sampler.NotFinite(),
                token.Entropy,
                [.. token.Top.Select(top => new TracedCandidate(top.Token, Text(top.Token), top.LogProb))])),
        ];
    }

    public static TracedResponse Example(Policy policy, Prompted prompt, Episode episode, double temperature)
    {
        Problem problem = prompt.Problem;
        int[] start = [.. episode.Turns[0].Ids.Take(ExampleTokens)];
        return new TracedResponse(
            problem.Benchmark,
            problem.Id,
            problem.Asked is [.., var last] ? last.Content : "",
            episode.Text,
            episode.Verdict.Correct,
            episode.Verdict.Reason ?? "",
            Trace(policy.Model, policy.Format.Tokenizer, episode.Prompt, start, temperature, ExampleCandidates));
    }
}
