using Casp.Backend;
using static TorchSharp.torch;

namespace Casp.Models;

/// <summary>Fills a decoder from a folder's weights, or at random.</summary>
internal static class ModelLoader
{
    /// <summary>
    /// Checks every name and shape, then loads. Adapters that the folder lacks start by changing nothing: a zero
    /// <c>up</c>, and a <c>down</c> drawn from <paramref name="seed"/>.
    /// </summary>
    public static void Load(Decoder model, ModelFolder folder, bool training, long seed = 0)
    {
        Dictionary<string, StoredTensor> stored = Match(model, folder);
        model.Allocate(training);
        foreach (Parameter parameter in model.Parameters)
        {
            parameter.Fill((part, target) =>
            {
                if (stored.TryGetValue(part.Name, out StoredTensor? tensor))
                {
                    tensor.Rows(part.Skipped, part.Rows).CopyTo(target);
                }
                else
                {
                    StartAdapter(part, target, seed);
                }
            });
        }
    }

    /// <summary>Allocates the model with normal weights, for training from nothing.</summary>
    public static void Randomize(Decoder model, bool training, long seed, double deviation = 0.02)
    {
        model.Allocate(training);
        foreach (Parameter parameter in model.Parameters)
        {
            parameter.Fill((part, target) =>
            {
                if (parameter.IsAdapter)
                {
                    StartAdapter(part, target, seed);
                }
                else if (parameter.Neutral is double neutral)
                {
                    target.copy_(ones([1], device: CPU).Times(neutral));
                }
                else
                {
                    // Drawn on the CPU, so that a seed gives the same weights on any device.
                    using var generator = new Generator(RandomStream.Seed(part.Name, seed), CPU);
                    target.copy_(empty(target.shape, target.dtype, CPU).normal_(0, deviation, generator));
                }
            });
        }
    }

    /// <summary>The stored tensor of each of the model's parts. One too few or one too many is refused.</summary>
    public static Dictionary<string, StoredTensor> Match(Decoder model, ModelFolder folder)
    {
        Dictionary<string, StoredTensor> stored = folder.OpenWeights();
        (string embedding, string head) = (model.Config.Prefix + "embed_tokens.weight", model.Config.Head + ".weight");
        if (model.Config.Tied && stored.Remove(head, out StoredTensor? copy)
            && !stored.TryAdd(embedding, copy) && !copy.HasSameValues(stored[embedding]))
        {
            throw new InputException(
                $"{folder.File("config.json")} has tie_word_embeddings = true, but {head} differs from {embedding}. "
                + "Set it to false to use both.");
        }

        IEnumerable<StoredTensor> adapter = model.Lora is null ? [] : folder.OpenAdapter().Values
            .ExceptBy(TowerAdapters.In(folder, model.Config).Select(tensor => tensor.Name), tensor => tensor.Name);
        foreach (StoredTensor tensor in adapter)
        {
            stored[LoraShape.OwnName(model.Config, tensor.Name)] = tensor;
        }

        var matched = new Dictionary<string, StoredTensor>();
        foreach (Parameter parameter in model.Parameters)
        {
            foreach (Part part in parameter.Parts)
            {
                if (stored.Remove(part.Name, out StoredTensor? tensor))
                {
                    tensor.RequireShape(parameter.ShapeOf(part));

                    // Asking for the type refuses one that cannot be read.
                    _ = tensor.Type;
                    matched[part.Name] = tensor;
                }
                else if (!parameter.IsAdapter)
                {
                    string hint = part.Name == head ? " (tie_word_embeddings is false)" : "";
                    throw new InputException($"{folder.Path} lacks {part.Name}, which its config asks for{hint}.");
                }
            }
        }

        // An adapter's name lies outside the text model's prefix, so the config would take any for a tower's.
        StoredTensor? extra = stored.Values.FirstOrDefault(tensor =>
            tensor.Name.Contains(".lora_", StringComparison.Ordinal)
                ? !model.Config.Family.Ignores(model.Config, tensor.Name)
                : !model.Config.Ignores(tensor.Name));
        if (extra is not null)
        {
            throw new InputException($"{extra.Path} holds {extra.Name}, which Casp's decoder has no place for.");
        }

        string? half = matched.Keys.FirstOrDefault(name =>
            !matched.ContainsKey(name.Replace("lora_A", "lora_B", StringComparison.Ordinal))
            || !matched.ContainsKey(name.Replace("lora_B", "lora_A", StringComparison.Ordinal)));
        return half is null
            ? matched
            : throw new InputException($"{matched[half].Path} holds {half} without its other half.");
    }

    private static void StartAdapter(Part part, Tensor target, long seed)
    {
        if (part.Name.Contains("lora_B", StringComparison.Ordinal))
        {
            target.zero_();
            return;
        }

        // Uniform within ±1/√inputs, as in PEFT.
        var random = new RandomStream(RandomStream.Seed(part.Name, seed));
        double bound = 1 / Math.Sqrt(target.size(1));
        target.copy_(Enumerable.Range(0, (int)target.NumberOfElements)
            .Select(_ => bound * ((2 * random.NextDouble()) - 1))
            .ToColumn(CPU)
            .view(target.shape));
    }
}
