namespace Casp.Servers;

/// <summary>One version of the weights, where a server can read it.</summary>
/// <param name="Version">The steps that the weights have been trained for.</param>
/// <param name="Name">No other version of any run has it, since servers key their caches by an adapter's name.</param>
/// <param name="Path">A Hugging Face folder, a PEFT folder or a GGUF file.</param>
/// <param name="IsAdapter">Whether it goes on the model that the server has.</param>
internal sealed record Publication(int Version, string Name, string Path, bool IsAdapter);

/// <summary>One response to draw, from the whole distribution at a temperature.</summary>
internal sealed record TokenRequest(int[] Prompt, int MaxTokens, double Temperature, int Seed, int[] StopIds);

/// <summary>At least one id, with any that stopped the response. A log-probability that is missing is NaN.</summary>
internal sealed record TokenReply(int[] Ids, double[] LogProbs, int Version);

/// <summary>A program that samples with weights that it is given. Each failure is a <c>ServerException</c>.</summary>
internal interface IInferenceServer : IDisposable
{
    /// <summary>Returns once new requests get these weights. It may be called again for the same.</summary>
    Task Load(Publication weights, CancellationToken cancel);

    Task<TokenReply> Sample(TokenRequest request, Publication weights, CancellationToken cancel);

    /// <summary>Frees what the server keeps of weights that are no longer asked for.</summary>
    Task Unload(Publication weights, CancellationToken cancel);
}
