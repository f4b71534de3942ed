using Casp.Distributed;
using Casp.Problems;
using Casp.Verifiers;

namespace Casp.Evaluation;

/// <summary>
/// Spreads an evaluation's missing samples over the ranks. They meet after each round of a few hundred samples a
/// rank, so that the first can save them.
/// </summary>
internal sealed class SharedSampling(
    Ranks ranks, IReadOnlyList<Problem> problems, IResponder responder, IVerifier verifier)
{
    private const int SamplesInRequest = 16;
    private const int RequestsInRound = 32;

    /// <summary>Problems whose first sample the first rank draws itself, to show it as an example.</summary>
    public IReadOnlyCollection<Problem> Examples { get; init; } = [];

    /// <summary>
    /// Draws what the first rank's collector lacks. Every rank's collector is given every new sample.
    /// </summary>
    public void Collect(SampleCollector collector, Action<SampleRecord> save, CancellationToken cancel)
    {
        if (ranks.Count == 1)
        {
            ranks.Together(() => collector.Collect(responder, verifier, save, cancel), cancel);
            return;
        }

        Dictionary<Problem, int> places = problems.Index().ToDictionary(pair => pair.Item, pair => pair.Index);

        // A problem's distinct tries depend on each other, so one rank draws them all.
        int most = collector.Distinct ? int.MaxValue : SamplesInRequest;
        IEnumerable<ResponseRequest> missing = ranks
            .Share(collector.Missing().Select(r => (Place: places[r.Problem], r.Indices, r.Tried)).ToArray())
            .SelectMany(request => request.Indices.Chunk(most)
                .Select(indices => new ResponseRequest(problems[request.Place], indices) { Tried = request.Tried }));
        foreach (ResponseRequest[] round in missing.Chunk(RequestsInRound * ranks.Count))
        {
            ResponseRequest[] own = [.. round.Where(IsOwn)];
            List<SampleRecord> drawn = [];
            try
            {
                ranks.Together(() => collector.Collect(own, responder, verifier, drawn.Add, cancel), cancel);
            }
            catch when (ranks.IsStopping)
            {
                Exchange(drawn, collector, save);
                throw;
            }

            Exchange(drawn, collector, save);
        }
    }

    private bool IsOwn(ResponseRequest request, int place) =>
        request.Indices[0] == 0 && Examples.Contains(request.Problem) ? ranks.IsFirst : ranks.Owns(place);

    private void Exchange(List<SampleRecord> drawn, SampleCollector collector, Action<SampleRecord> save)
    {
        foreach (SampleRecord sample in ranks.Gather(drawn).SelectMany(samples => samples))
        {
            collector.Add(sample);
            save(sample);
        }
    }
}
