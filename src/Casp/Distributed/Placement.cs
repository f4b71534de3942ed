using Casp.Backend;
using Casp.Models;
using Casp.Recipes;
using Casp.Runs;
using Casp.Sampling;
using TorchSharp;
using static TorchSharp.torch;

namespace Casp.Distributed;

/// <summary>
/// Prepares the ranks for a job: divides the cores and devices among them, and checks that all were given the same job.
/// </summary>
internal static class Placement
{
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

    /// <summary>The ranks on this one's machine, with itself.</summary>
    public static int Neighbours(this Ranks ranks) =>
        ranks.Gather(Environment.MachineName).Count(name => name == Environment.MachineName);

    /// <summary>
    /// The bytes that every rank can count on: <c>memory_mb</c>, or else its share of its machine's memory or of what
    /// is free on its GPU. It is 0 if that is unknown. It also tells of ranks that lack a GPU of their own.
    /// </summary>
    public static long Room(this Ranks ranks, Settings settings, Engine engine, Action<Notice> log)
    {
        bool onCpu = engine.Device.type == DeviceType.CPU;
        (bool OnCpu, bool IsAuto, Guid? Gpu)[] all = ranks.Gather((onCpu, settings.Device == "auto", engine.Gpu?.Id));
        int lone = Array.FindIndex(all, rank => rank.OnCpu && rank.IsAuto);
        if (lone >= 0 && all.Any(rank => !rank.OnCpu))
        {
            ranks.Together(
                () => throw new InputException(
                    $"Rank {lone} sees no GPU, and would hold the others up on its CPU. Check its "
                    + $"CUDA_VISIBLE_DEVICES and {OwnLibTorch.Variable}, or set device=cpu."),
                CancellationToken.None);
        }

        var byGpu = all.Index().Where(rank => rank.Item.Gpu is not null).GroupBy(r => r.Item.Gpu, r => r.Index);
        if (byGpu.FirstOrDefault(users => users.Count() > 1) is { } shared)
        {
            log(Notice.Warning(
                $"ranks {string.Join(", ", shared)} share one GPU, and so its memory and its time. "
                + "Start one rank for each GPU."));
        }

        int neighbours = ranks.Neighbours();
        long own = settings.MemoryMb * (1L << 20) ?? (onCpu
            ? MemoryEstimate.MachineMemory() / neighbours
            : engine.Gpu?.Free / all.Count(rank => rank.Gpu == engine.Gpu?.Id) ?? 0);
        return ranks.Gather(own).Min();
    }

    public static ModelFolder Open(this Ranks ranks, Settings settings, Action<Notice> log, CancellationToken cancel) =>
        ranks.InTurns(() => ModelFolder.Of(settings, log, cancel: cancel), cancel);

    /// <summary>Null for a model of the hub, which is fetched only once the other inputs have been checked.</summary>
    public static ModelFolder? OpenIfOnDisk(
        this Ranks ranks, Settings settings, Action<Notice> log, CancellationToken cancel) =>
        settings.Model is string name && ModelName.Full(name) is not null ? ranks.Open(settings, log, cancel) : null;

    /// <summary>This rank's share of the weights and gradients, or null if it holds them all.</summary>
    public static Shards? Shard(
        this Ranks ranks, Decoder model, Sharding sharding, Settings settings, Action<Notice> log)
    {
        if (settings.Update.Prompts is int shared && ranks.Count > shared)
        {
            log(Notice.Warning(
                $"{ranks.Count} ranks share an update of {shared} prompts (update.prompts), so some idle."));
        }

        if (!sharding.WholeGradients)
        {
            log("Gradients are sharded (optimizer.gradients), so they are sent after every micro-batch.");
        }

        return sharding.IsDivided ? new Shards(model, ranks, sharding) : null;
    }

    /// <summary>
    /// Fetches in three turns, so that no two ranks download into one cache at once; a network file system may
    /// not honour the cache's locks. Rank 0 goes first. The first rank of each other machine follows, because that
    /// machine may have its own cache. The remaining ranks go last.
    /// </summary>
    public static T InTurns<T>(this Ranks ranks, Func<T> fetch, CancellationToken cancel)
    {
        if (ranks.Count == 1)
        {
            return fetch();
        }

        int firstOnMachine = Array.IndexOf(ranks.Gather(Environment.MachineName), Environment.MachineName);
        int ownTurn = ranks.Index switch
        {
            0 => 0,
            _ when ranks.Index == firstOnMachine => 1,
            _ => 2,
        };
        T? fetched = default;
        for (int turn = 0; turn < 3; turn++)
        {
            ranks.Together(
                () =>
                {
                    if (turn == ownTurn)
                    {
                        fetched = fetch();
                    }
                },
                cancel);
        }

        return fetched!;
    }

    /// <summary>Refuses ranks whose settings or inputs differ, as copies of a file on two machines may.</summary>
    public static void RequireSame(this Ranks ranks, Settings settings, Provenance provenance)
    {
        Dictionary<string, string> keys =
            provenance.With(settings).Keys.Where(key => !RecipeKey.All[key.Key].Has(Trait.PerRank)).ToDictionary();
        (Provenance Record, Dictionary<string, string> Keys) first = ranks.Share((provenance, keys));
        ranks.Together(
            () =>
            {
                if ((provenance with { Keys = keys }).Differences(first.Record with { Keys = first.Keys }, Role.Any)
                    is [Mismatch mismatch, ..])
                {
                    throw new InputException(
                        $"Ranks 0 and {ranks.Index} differ in {mismatch.Name}. Give them the same.");
                }
            },
            CancellationToken.None);
    }

    /// <summary>A launcher may have bound each rank to cores of its own, which are then not divided again.</summary>
    private static string? AllowedCores() => OperatingSystem.IsLinux()
        ? File.ReadLines("/proc/self/status")
            .FirstOrDefault(line => line.StartsWith("Cpus_allowed:", StringComparison.Ordinal))
        : null;
}
