using Casp.Evaluation;
using Casp.Problems;

namespace Casp.Core.Tests.Solving;

/// <summary>Gives every problem the same texts by their numbers, the last one first, until they run out.</summary>
internal sealed class ScriptedResponder(params string[] texts) : IResponder
{
    public List<IReadOnlyList<ResponseRequest>> Rounds { get; } = [];

    public void Respond(
        IReadOnlyList<ResponseRequest> requests,
        double temperature,
        Action<Problem, int, Response> done,
        CancellationToken cancel)
    {
        Rounds.Add(requests);
        foreach (ResponseRequest request in requests.Reverse())
        {
            foreach (int index in request.Indices.Reverse().Where(index => index < texts.Length))
            {
                done(request.Problem, index, new(texts[index], 1, true) { IsLastPossible = index == texts.Length - 1 });
            }
        }
    }
}
