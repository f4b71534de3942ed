using Casp.Backend;
using Casp.Recipes;
using static TorchSharp.torch;

namespace Casp.Distributed;

/// <summary>
/// What ranks settle before they work: who has which cores and device, and that they have the same job.
/// </summary>
internal static class Placement
{
    /// <summary>The keys that may differ between ranks. What the paths lead to is compared instead.</summary>
    private static readonly string[] Local = ["threads", "device", "model", "data", "validation.data", "code.python"];

    /// <summary>
    /// The settings for this rank's engine: its share of its machine's cores, and a CUDA device of its own.
    /// </summary>
    public static Settings Place(this Ranks ranks, Settings settings)
    {
        if (ranks.Count == 1)
        {
            return settings;
        }

        (string Machine, string? Cores) own = (Environment.MachineName, AllowedCores());
        (string Machine, string? Cores)[] all = ranks.Gather(own);
        int neighbour = all.Take(ranks.Index).Count(other => other.Machine == own.Machine);
        int threads = int.TryParse(Environment.GetEnvironmentVariable("OMP_NUM_THREADS"), out int asked)
            ? asked
            : Environment.ProcessorCount / all.Count(other => other == own);
        LibTorch.Load();
        return settings with
        {
            Threads = settings.Threads ?? Math.Max(1, threads),
            Device = settings.Device is "auto" or "cuda" && cuda.is_available()
                ? $"cuda:{neighbour % cuda.device_count()}"
                : settings.Device,
        };
    }

    /// <summary>Refuses ranks whose settings or inputs differ, as copies of a file on two machines may.</summary>
    public static void RequireSame(this Ranks ranks, Settings settings, Dictionary<string, string> inputs)
    {
        Dictionary<string, string> own = RecipeKey.All.Values.Where(key => !Local.Contains(key.Name))
            .Select(key => KeyValuePair.Create($"setting {key.Name}", RecipeFile.Spell(key.Get(settings))))
            .Concat(inputs)
            .ToDictionary();
        foreach ((int rank, Dictionary<string, string> other) in ranks.Gather(own).Index())
        {
            if (own.Keys.FirstOrDefault(name => other.GetValueOrDefault(name) != own[name]) is string name)
            {
                throw new InputException($"Ranks {ranks.Index} and {rank} differ in the {name}. Give them the same.");
            }
        }
    }

    /// <summary>A launcher may have bound each rank to cores of its own, which are then not divided again.</summary>
    private static string? AllowedCores() => OperatingSystem.IsLinux()
        ? File.ReadLines("/proc/self/status")
            .FirstOrDefault(line => line.StartsWith("Cpus_allowed:", StringComparison.Ordinal))
        : null;
}
