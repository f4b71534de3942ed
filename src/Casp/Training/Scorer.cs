using Casp.Models;
using Casp.Objectives;

namespace Casp.Training;

/// <summary>Scores given responses with the trainer's forward pass, keeping nothing for a backward one.</summary>
internal sealed record Scorer(Decoder Model, double Temperature = 1, int Budget = 2048, bool Adapters = true)
{
    public TokenScore[][] Score(IEnumerable<Experience> experiences, int candidates = 0)
    {
        var head = new Head(Model, Temperature);
        return
        [
            .. MicroBatch.Pack(experiences, Budget).SelectMany(batch =>
                head.Score(Model.Forward(batch.Tokens, Keep.Nothing, Adapters), batch.Responses, candidates)),
        ];
    }
}
