using System.Text.Json;
using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;
using Casp.Verifiers;

namespace Casp.Evaluation;

/// <summary>
/// An evaluation on disk. Every sample is saved as it is verified, so a stopped evaluation goes on where it was, and
/// a larger n, another temperature or another benchmark only adds samples.
/// </summary>
internal sealed class EvaluationFolder : IDisposable
{
    public const string ManifestName = "eval.json";
    public const string SamplesName = "samples.jsonl";

    private readonly OutputFolder _folder;
    private readonly Settings _settings;

    /// <summary>
    /// <paramref name="model"/> identifies the model: a hash of its weights, or a server's name for it.
    /// </summary>
    public EvaluationFolder(string path, Settings settings, string model, IReadOnlyList<Problem> problems)
    {
        _settings = settings;
        _folder = new OutputFolder(path, ManifestName);
        try
        {
            Dictionary<string, string> inputs = problems.GroupBy(problem => problem.Benchmark)
                .ToDictionary(group => $"benchmark '{group.Key}'", ProblemSets.Fingerprint);
            inputs["model"] = model;
            var manifest = new Manifest("eval", inputs);
            if (ReadSamples(Root).Any())
            {
                manifest = _folder.RequireSame(manifest, settings, KeyRoles.DecidesSamples);
            }

            _folder.Describe(manifest, settings);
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

    /// <summary>
    /// Completes every temperature, calling <paramref name="progress"/> with samples done and in all.
    /// </summary>
    public TemperatureResult[] Complete(
        IReadOnlyList<Problem> problems,
        IResponder responder,
        IVerifier verifier,
        Action<SampleRecord, long, long> progress,
        CancellationToken cancel) =>
        Complete(problems, (collector, save) => collector.Collect(responder, verifier, save, cancel), progress);

    /// <summary>
    /// The same, where <paramref name="collect"/> fills each temperature's collector and saves the samples.
    /// </summary>
    public TemperatureResult[] Complete(
        IReadOnlyList<Problem> problems,
        Action<SampleCollector, Action<SampleRecord>> collect,
        Action<SampleRecord, long, long> progress)
    {
        IReadOnlyList<double> temperatures = _settings.Temperatures;
        SampleCollector[] collectors =
            [.. temperatures.Select(temperature => new SampleCollector(problems, _settings.Eval.Samples, temperature))];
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
                samples.WriteLine(JsonSerializer.Serialize(sample, StoredFormat.Compact));
                progress(sample, collectors.Sum(each => each.Done), collectors.Sum(each => each.Total));
            });
        }

        return [.. temperatures.Zip(
            collectors, (temperature, done) => TemperatureResult.Of(temperature, done.Results))];
    }

    public void Dispose() => _folder.Dispose();
}
