namespace Casp.Models;

/// <summary>The frequencies of rotary position embeddings, plain or with Llama 3's scaling.</summary>
internal static class Rope
{
    public static float[] Frequencies(JsonFile config, int headSize)
    {
        string key = SectionKey(config);
        JsonFile? rope = config.Section(key);
        double theta = Theta(config);
        foreach (JsonFile? section in new[] { config, rope })
        {
            if (section?.Number("partial_rotary_factor", 1) is not (null or 1))
            {
                throw section.Unsupported("partial_rotary_factor");
            }
        }

        if (theta <= 0)
        {
            throw new InputException($"{config.Path}: rope_theta must be above 0.");
        }

        // Rounded to fp32 where transformers rounds, since a position multiplies any difference.
        float[] plain =
        [
            .. Enumerable.Range(0, headSize / 2).Select(i => 1 / (float)Math.Pow(theta, (float)(2 * i) / headSize)),
        ];
        string type = rope?.Text("rope_type") ?? rope?.Text("type") ?? "default";
        return type switch
        {
            "llama3" => Llama3(plain, rope!),
            "default" when rope is null || rope.Root.EnumerateObject().All(entry => IsPlain(entry.Name)) => plain,
            "default" => throw config.Unsupported(key),
            _ => throw new InputException(
                $"{config.Path}: Casp does not implement '{type}' in {key}. It runs 'default' and 'llama3'."),
        };
    }

    /// <summary>The base of the unscaled frequencies. The innermost one that the config states counts.</summary>
    public static double Theta(JsonFile config) =>
        new[] { config, config.Section("rope_parameters"), config.Section(SectionKey(config)) }
            .Aggregate(10000.0, (outer, section) => section?.Number("rope_theta", outer) ?? outer);

    /// <summary>transformers 4 writes rope_theta and rope_scaling; 5 puts both in rope_parameters.</summary>
    private static string SectionKey(JsonFile config) =>
        config.IsOn("rope_scaling") ? "rope_scaling" : "rope_parameters";

    private static bool IsPlain(string key) => key is "rope_type" or "type" or "rope_theta" or "partial_rotary_factor";

    /// <summary>
    /// Slows the waves that are long next to the original context, and blends in those of middle length.
    /// </summary>
    private static float[] Llama3(float[] plain, JsonFile rope)
    {
        double factor = rope.Number("factor");
        double low = rope.Number("low_freq_factor");
        double high = rope.Number("high_freq_factor");
        int context = rope.Count("original_max_position_embeddings");
        if (factor == 0)
        {
            throw rope.Wrong("factor", "above 0");
        }

        return
        [
            .. plain.Select(frequency =>
            {
                double waves = context * (double)frequency / (2 * Math.PI);
                double kept = waves >= high ? 1 : waves <= low ? 0 : (waves - low) / (high - low);
                return (float)(frequency * (kept + ((1 - kept) / factor)));
            }),
        ];
    }
}
