using System.Runtime.InteropServices;

namespace Casp.Backend;

/// <summary>Turns libtorch's report of a full GPU into one that names the settings that would help.</summary>
internal sealed class FullDevice(string phase, string cure)
{
    public static FullDevice InLoading { get; } = new(
        "holding the model",
        "Set dtype=bf16, train adapters with lora.rank=16, or set optimizer.offload=true");

    public static FullDevice InSampling { get; } = new("sampling", "Lower rollout.cache_mb or rollout.batch");

    public static FullDevice InUpdate { get; } =
        new("learning from a batch", "Lower update.micro_batch_tokens, or set update.recompute=true");

    /// <exception cref="InsufficientMemoryException">The device ran out of memory during the work.</exception>
    public T Guard<T>(Func<T> work)
    {
        try
        {
            return work();
        }
        catch (ExternalException e) when (e.Message.Contains("out of memory", StringComparison.Ordinal)
            || e.Message.Contains("_ALLOC_FAILED", StringComparison.Ordinal))
        {
            throw new InsufficientMemoryException($"The GPU ran out of memory while {phase}. {cure}.", e);
        }
    }

    public void Guard(Action work) => Guard(() =>
    {
        work();
        return true;
    });
}
