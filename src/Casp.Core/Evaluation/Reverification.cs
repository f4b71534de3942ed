using System.Text.Json;
using Casp.Problems;
using Casp.Verifiers;

namespace Casp.Evaluation;

/// <summary>Gives an evaluation's stored samples new verdicts: all of them, or none if it is stopped.</summary>
internal static class Reverification
{
    private const int SamplesAtOnce = 4096;

    /// <summary>Samples of other problems stay as they are. Returns a sentence on what has changed.</summary>
    public static string Run(string folder, Problem[] problems, IVerifier verifier, CancellationToken cancel)
    {
        Dictionary<(string, string), Problem> byId =
            problems.DistinctBy(each => (each.Benchmark, each.Id)).ToDictionary(each => (each.Benchmark, each.Id));
        CandidateStatistics? candidates = CandidateStatistics.Read(folder);
        (long verified, long changed) = (0, 0);
        var grader = new Grader(verifier);
        bool IsWanted(SampleRecord sample) => byId.ContainsKey((sample.Benchmark, sample.Id));
        RewardRequest ToRequest(SampleRecord sample) => new(byId[(sample.Benchmark, sample.Id)], sample.Response)
        {
            TextWithSpecialTokens = sample.WithSpecialTokens,
            Tokens = sample.Tokens,
            Finished = sample.Finished,
            Transcript = sample.Episode,
        };

        void Rewrite(TextWriter file)
        {
            foreach (SampleRecord[] chunk in EvaluationFolder.ReadSamples(folder).Chunk(SamplesAtOnce))
            {
                cancel.ThrowIfCancellationRequested();
                RewardRequest[] requests = [.. chunk.Where(IsWanted).Select(ToRequest)];
                Queue<Verdict> verdicts = new(grader.Grade(requests, cancel).Zip(requests, EnvironmentVerifier.AddTo));
                verified += verdicts.Count;
                foreach (SampleRecord old in chunk)
                {
                    SampleRecord sample = IsWanted(old) ? old.With(verdicts.Dequeue()) : old;
                    changed += sample.Correct == old.Correct ? 0 : 1;
                    UpdateExample(candidates, sample);
                    file.WriteLine(JsonSerializer.Serialize(sample, StoredFormat.Compact));
                }
            }
        }

        StoredFormat.WriteText(Path.Combine(folder, EvaluationFolder.SamplesName), Rewrite);

        candidates?.Write(folder);
        return $"{changed} of {verified} verdicts have changed.";
    }

    private static void UpdateExample(CandidateStatistics? candidates, SampleRecord sample)
    {
        if (sample.Index == 0 && sample.Temperature == candidates?.Temperature
            && candidates.Examples.FindIndex(each => each.Benchmark == sample.Benchmark && each.Id == sample.Id)
                is >= 0 and int i)
        {
            candidates.Examples[i] = candidates.Examples[i] with { Correct = sample.Correct, Reason = sample.Reason };
        }
    }
}
