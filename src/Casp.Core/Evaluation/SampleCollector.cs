using Casp.Environments;
using Casp.Problems;
using Casp.Recipes;
using Casp.Verifiers;

namespace Casp.Evaluation;

/// <summary>Gets n verified samples of each problem at one temperature, asking only for those that it lacks.</summary>
internal sealed class SampleCollector
{
    private readonly IReadOnlyList<Problem> _problems;
    private readonly int _samples;
    private readonly double _temperature;
    private readonly Dictionary<(string, string), (Verdict Verdict, bool Finished)?[]> _outcomes = [];
    private readonly Dictionary<(string, string), List<string>> _tried = [];
    private readonly HashSet<(string, string)> _exhausted = [];

    public SampleCollector(IReadOnlyList<Problem> problems, int samples, double temperature)
    {
        (_problems, _samples, _temperature) = (problems, samples, temperature);
        foreach (Problem problem in problems)
        {
            if (!_outcomes.TryAdd((problem.Benchmark, problem.Id), new (Verdict, bool)?[samples]))
            {
                throw new InputException($"{problem.Label}: the id '{problem.Id}' is used twice. Ids must differ.");
            }
        }
    }

    public double Temperature => _temperature;

    /// <summary>Whether the samples are distinct tries, of which a problem may run out.</summary>
    public bool Distinct { get; init; }

    public long Done { get; private set; }

    /// <summary>Null unless the samples are episodes.</summary>
    public EpisodeCounts? Episodes { get; private set; }

    public long Total => (long)_problems.Count * _samples;

    /// <summary>What rewards are told of the run, if this is its validation.</summary>
    public TrainingPoint Point { get; init; }

    public IEnumerable<(string Benchmark, ProblemResult Result)> Results => _problems.Select(problem => (
        problem.Benchmark,
        ProblemResult.Of(problem.Id, [.. _outcomes[(problem.Benchmark, problem.Id)].Select(each => each!.Value)])));

    public IEnumerable<(string Benchmark, TriedProblem Result)> Tries => _problems.Select(problem => (
        problem.Benchmark,
        TriedProblem.Of(
            problem.Id,
            [.. _outcomes[(problem.Benchmark, problem.Id)].TakeWhile(e => e is not null).Select(e => e!.Value)])));

    /// <summary>One for each temperature of an evaluation, and a last one for any greedy answers.</summary>
    public static SampleCollector[] For(IReadOnlyList<Problem> problems, Settings settings)
    {
        bool distinct = settings.Rollout.Distinct;
        IEnumerable<SampleCollector> asked = settings.Temperatures.Select(temperature =>
            new SampleCollector(problems, settings.Eval.Samples, temperature) { Distinct = distinct });
        if (settings.Eval.Greedy && distinct)
        {
            throw new InputException("eval.greedy is for pass@K. Turn it or rollout.distinct off.");
        }

        bool lacksGreedy = settings.Eval.Greedy && !settings.Temperatures.Contains(0);
        return lacksGreedy ? [.. asked, new(problems, 1, 0)] : [.. asked];
    }

    /// <summary>Counts a sample, new or stored, if it is one of those wanted.</summary>
    public void Add(SampleRecord sample)
    {
        if (sample.Temperature == _temperature && (uint)sample.Index < _samples
            && _outcomes.TryGetValue((sample.Benchmark, sample.Id), out var outcomes) && outcomes[sample.Index] is null)
        {
            outcomes[sample.Index] = sample.Outcome();
            Done++;
            if (sample.Episode is not null)
            {
                Episodes = EpisodeCounts.Sum([Episodes, EpisodeCounts.Of([sample.Episode])]);
            }

            if (Distinct)
            {
                AddTry(sample);
            }
        }
    }

    /// <summary>
    /// Samples and verifies what is missing. Whatever was verified is saved, even if this then throws.
    /// </summary>
    public void Collect(
        IResponder responder, IVerifier verifier, Action<SampleRecord> save, CancellationToken cancel) =>
        Collect(Missing(), responder, verifier, save, cancel);

    /// <summary>The same for some of <see cref="Missing"/>.</summary>
    public void Collect(
        ResponseRequest[] requests,
        IResponder responder,
        IVerifier verifier,
        Action<SampleRecord> save,
        CancellationToken cancel)
    {
        if (requests.Length == 0)
        {
            return;
        }

        void Save(Problem problem, int index, Response response, Verdict verdict)
        {
            SampleRecord sample = new SampleRecord(
                problem.Benchmark, problem.Id, _temperature, index, response.Text, false, 0, null, "", response.Tokens,
                response.Finished)
            {
                WithSpecialTokens = response.WithSpecialTokens,
                LastPossible = response.IsLastPossible,
                Bins = response.Bins,
                Episode = response.Transcript,
            }.With(verdict);
            Add(sample);
            save(sample);
        }

        void Produce(Grader.Submit submit) => responder.Respond(
            requests,
            _temperature,
            (problem, index, response) =>
                submit(response.ToRequest(problem, Point), index, verdict => Save(problem, index, response, verdict)),
            cancel);

        new Grader(verifier).GradeWhile(Produce, cancel);
    }

    public ResponseRequest[] Missing() =>
    [
        .. from problem in _problems
           let key = (problem.Benchmark, problem.Id)
           let indices = Enumerable.Range(0, _samples).Where(i => _outcomes[key][i] is null).ToArray()
           where indices.Length > 0 && !_exhausted.Contains(key)
           select new ResponseRequest(problem, indices) { Tried = [.. _tried.GetValueOrDefault(key, [])] },
    ];

    /// <summary>A problem's tries come in order. Their texts are kept only until it has all of them.</summary>
    private void AddTry(SampleRecord sample)
    {
        (string, string) key = (sample.Benchmark, sample.Id);
        int lacking = _samples - 1 - sample.Index;
        if (sample.LastPossible)
        {
            _exhausted.Add(key);
            Done += lacking;
        }

        if (sample.LastPossible || lacking == 0)
        {
            _tried.Remove(key);
            return;
        }

        _tried.TryAdd(key, []);
        _tried[key].Add(sample.Episode?.ToString() ?? sample.Response);
    }
}
