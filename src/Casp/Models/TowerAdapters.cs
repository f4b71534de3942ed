using Casp.Backend;

namespace Casp.Models;

/// <summary>
/// An adapter's tensors on a vision or audio tower, which PEFT's <c>all-linear</c> makes. They cannot affect text, so
/// Casp passes over them as it does over the tower.
/// </summary>
internal static class TowerAdapters
{
    /// <summary>Those on a part of the base model of which the text model uses nothing.</summary>
    public static StoredTensor[] In(ModelFolder folder, ModelConfig config)
    {
        HashSet<string> towers = folder.OpenWeights().Keys.GroupBy(Part)
            .Where(part => part.All(config.Ignores)).Select(part => part.Key).ToHashSet();
        return [.. folder.OpenAdapter().Values.Where(tensor => towers.Contains(Part(tensor.Name)))];
    }

    /// <summary>Training on text leaves their <c>lora_B</c> at zero, and then nothing is lost without them.</summary>
    public static void WarnIfLost(ModelFolder folder, ModelConfig config, Action<Notice> log)
    {
        StoredTensor? trained = In(folder, config)
            .FirstOrDefault(tensor => !tensor.Name.Contains(".lora_A.", StringComparison.Ordinal) && !IsZero(tensor));
        if (trained is not null)
        {
            log(Notice.Warning(
                $"the adapter also changes {Part(trained.Name)}, and what Casp saves will lack that change. Text is "
                + "not affected. To keep it for images or sound, merge the adapter with PEFT first."));
        }
    }

    /// <summary>Such as <c>vision_tower</c>. Files and adapters differ in what comes before it.</summary>
    private static string Part(string tensor) =>
        tensor.Split('.').FirstOrDefault(name => name is not ("base_model" or "model"), "");

    private static bool IsZero(StoredTensor stored)
    {
        using var scope = TorchSharp.torch.NewDisposeScope();
        return stored.Read().ToDoubles().All(value => value == 0);
    }
}
