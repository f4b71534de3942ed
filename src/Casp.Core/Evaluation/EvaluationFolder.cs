using System.Text.Json;
using Casp.Environments;
using Casp.Evaluation.Voting;
using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;
using Casp.Verifiers;

namespace Casp.Evaluation;

/// <summary>
/// An evaluation on disk. Every sample is saved as it is verified, so a stopped evaluation goes on where it was, and
/// a larger n, another temperature or another benchmark only adds samples. Under another reward, the samples are
/// verified again.
/// </summary>
internal sealed class EvaluationFolder : IDisposable
{
    public const string ManifestName = "eval.json";
    public const string SamplesName = "samples.jsonl";

    private readonly OutputFolder _folder;
    private readonly Settings _settings;
    private readonly IReadOnlyList<Problem> _problems;
    private readonly Action<Notice> _log;
    private Provenance _provenance;

    /// <summary><paramref name="now"/> describes the model and the reward; the problems are added to it.</summary>
    public EvaluationFolder(
        string path, Settings settings, Provenance now, IReadOnlyList<Problem> problems, Action<Notice> log)
    {
        (_settings, _problems, _log) = (settings, problems, log);
        _folder = new OutputFolder(path, ManifestName);
        try
        {
            _provenance = now.With(settings) with { Inputs = new(now.Inputs), Version = Provenance.ThisVersion };
            foreach (IGrouping<string, Problem> benchmark in problems.GroupBy(problem => problem.Benchmark))
            {
                _provenance.Inputs[Input.Benchmark(benchmark.Key)] = ProblemSets.Fingerprint(benchmark);
            }

            CandidateJournal.Recover(Root);
            string[] sampled = [.. ReadSamples(Root).Select(sample => sample.Benchmark).Distinct()];
            if (sampled.Length > 0)
            {
                Continue(_folder.Stored(), sampled);
            }

            _folder.Describe(_provenance, settings);
            EvaluatedProblem.Write(Root, problems);
        }
        catch
        {
            _folder.Dispose();
            throw;
        }
    }

    public string Root => _folder.Root;

    public static IEnumerable<SampleRecord> ReadSamples(string folder) =>
        JsonLines.Read<SampleRecord>(Path.Combine(folder, SamplesName));

    /// <summary>Replaces the verdicts that another reward gave. It comes before any sampling.</summary>
    public void VerifyAgain(IVerifier verifier, CancellationToken cancel)
    {
        Problem[] stale = [.. _problems.Where(problem => _provenance.Unverified?.Contains(problem.Benchmark) == true)];
        if (stale.Length > 0)
        {
            _log(Reverification.Run(Root, stale, verifier, cancel));
            string[] left = [.. _provenance.Unverified!.Except(stale.Select(problem => problem.Benchmark))];
            _provenance = _provenance with { Unverified = left.Length > 0 ? left : null };
            _folder.Describe(_provenance, _settings);
        }
    }

    /// <summary>
    /// Has <paramref name="collect"/> fill a collector for each temperature and save its new samples. Calls
    /// <paramref name="progress"/> with the samples done, and in all.
    /// </summary>
    public SampleCollector[] Complete(
        IReadOnlyList<Problem> problems,
        Action<SampleCollector, Action<SampleRecord>> collect,
        Action<long, long>? progress)
    {
        SampleCollector[] collectors = SampleCollector.For(problems, _settings);
        foreach (SampleRecord stored in ReadSamples(Root))
        {
            Array.ForEach(collectors, collector => collector.Add(stored));
        }

        using StreamWriter samples = JsonLines.Append(_folder.Path(SamplesName));
        samples.AutoFlush = true;
        foreach (SampleCollector collector in collectors)
        {
            collect(collector, sample =>
            {
                samples.WriteLine(JsonSerializer.Serialize(sample with { Bins = null }, StoredFormat.Compact));
                progress?.Invoke(collectors.Sum(each => each.Done), collectors.Sum(each => each.Total));
            });
        }

        return collectors;
    }

    /// <summary>Writes the results that were asked for, and after them any others of pass@K in the folder.</summary>
    public void Write(SampleCollector[] collectors, int tooLong, TrainedBy? run = null, string[]? caveats = null)
    {
        (string model, int samples) = (_settings.Model!, _settings.Eval.Samples);
        if (collectors.Sum(each => each.Episodes?.Ended(Ending.Crashed)) is > 0 and long crashed)
        {
            caveats = [.. caveats ?? [], $"{crashed} episode(s) count as wrong, because their environment crashed."];
            _log(Notice.Warning(caveats[^1]));
        }

        if (_settings.Rollout.Distinct)
        {
            TriedTemperature[] tried =
                [.. collectors.Select(each => TriedTemperature.Of(each.Temperature, samples, each.Tries))];
            new DistinctResults(model, samples, tooLong, tried).Write(Root);
            return;
        }

        TemperatureResult[] temperatures = [.. collectors.Select(c => TemperatureResult.Of(c.Temperature, c.Results))];
        EvaluationResults all = EarlierResults.AddTo(
            new(model, samples, temperatures[0].PassAtK, tooLong, temperatures, run) { Caveats = caveats }, Root);
        all = all with { Episodes = collectors[0].Episodes };
        Majorities.AddTo(all, Root, _problems, _settings).Write(Root);
        string[] others = [.. all.OtherBenchmarks?.SelectMany(t => t.Benchmarks, (_, b) => b.Name).Distinct() ?? []];
        if (others.Length > 0)
        {
            _log($"{Root} also holds results of {Excerpt.List(others, 5)}. Give all files to report them together.");
        }
    }

    public void Dispose() => _folder.Dispose();

    private void Continue(Provenance stored, string[] sampled)
    {
        _folder.RequireNone(_provenance.Differences(stored, Role.Samples));
        _folder.NoteUnknown(_provenance.UnknownTo(stored, Role.Samples), _log);
        string[] reasons =
        [
            .. _provenance.Differences(stored, Role.Verdicts).Select(mismatch => mismatch.Description),
            .. _provenance.UnknownTo(stored, Role.Verdicts).Select(input => $"its {input} is not recorded"),
        ];
        if (reasons.Length > 0)
        {
            _log($"The samples in {Root} are verified again: {string.Join("; ", reasons)}.");
            File.Delete(_folder.Path(EvaluationResults.FileName));
            File.Delete(_folder.Path(DistinctResults.FileName));
        }

        _provenance = _provenance with
        {
            Inputs = _provenance.Inputs.UnionBy(stored.Inputs, input => input.Key).ToDictionary(),
            Unverified = reasons.Length > 0 ? sampled : stored.Unverified,
        };
    }
}
