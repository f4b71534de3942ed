using System.Diagnostics;
using System.Text.Json;
using Casp.Recipes;
using Casp.Runs;
using Casp.Tests.Distributed;

namespace Casp.GpuTests;

/// <summary>Whole commands on the simulated GPU.</summary>
public sealed class RunTests : IDisposable
{
    private readonly Lazy<TinyTask> _task = new(() => new TinyTask(context: 512));

    private TinyTask Task => _task.Value;

    [SkippableTheory]
    [InlineData("fp32")]
    [InlineData("bf16")]
    public void The_doctor_passes(string type)
    {
        SimulatedGpu.Reset();
        Assert.Contains("Simulated GPU with", Command.Succeed("doctor", "--device", "cuda", "--dtype", type).Out);
    }

    [SkippableTheory]
    [InlineData("train", "method=casp update.prompts=2 update.kl_coefficient=0.1 rollout.top_p=0.9")]
    [InlineData("train", "method=distinct optimizer.learning_rate=auto update.recompute=true")]
    [InlineData("train", "method=kl-cov lora.rank=2 dtype=bf16 rehearsal.weight=1 rollout.dynamic_sampling=true")]
    [InlineData("train", "method=gspo optimizer.offload=true dtype=bf16")]
    [InlineData("train", "method=grpo tools.sources=sql sql.database=db prompt.max_tokens=2000")]
    [InlineData("sft", "update.prompts=4")]
    [InlineData("sft", "lora.rank=2 dtype=bf16")]
    public void Training_and_resuming_give_the_bytes_of_the_same_code_on_a_CPU(string command, string keys)
    {
        SimulatedGpu.Reset();
        keys = keys.Replace("=db", "=" + Task.Folder.Write("db", ""), StringComparison.Ordinal);
        Command.Succeed([.. Arguments(command, "cpu", keys + " device=cpu cpu_kernels=false")]);
        Assert.Equal(0, SimulatedGpu.Counts.Launches);

        Command.Succeed([.. Arguments(command, "gpu", keys), "--steps", "2"]);
        Command.Succeed(command, "--resume", "--out", Task.Path("gpu"), "--steps", "3");

        Assert.True(SimulatedGpu.Counts.Launches > 100);
        Assert.Equal(Weights("cpu"), Weights("gpu"));
    }

    [SkippableFact]
    public void An_evaluation_gives_the_samples_of_the_same_code_on_a_CPU()
    {
        SimulatedGpu.Reset();
        foreach (string device in (string[])["cpu", "cuda"])
        {
            Command.Succeed([.. Arguments("eval", device, $"device={device} cpu_kernels=false"), "--greedy"]);
        }

        Assert.Equal(
            File.ReadAllText(Task.Path("cpu/samples.jsonl")), File.ReadAllText(Task.Path("cuda/samples.jsonl")));
    }

    [SkippableFact]
    public void The_memory_of_the_GPU_limits_a_run_and_sizes_its_cache()
    {
        SimulatedGpu.Reset();
        Command Train(string run, long memory)
        {
            ProcessStartInfo start = Command.StartInfo(Arguments("train", run, "steps=1"));
            start.Environment["SIMULATED_GPU_BYTES"] = $"{memory}";
            return Command.Spawn(start);
        }

        Assert.Contains("and there is 0.3 GB", Train("small", 300_000_000).Error);
        Assert.Equal(0, Train("large", 80_000_000_000).Exit);
        Assert.InRange(Recipe.Load(Task.Path("large/recipe.yaml")).Settings.Rollout.CacheBytes, 70e9, 72e9);
    }

    [SkippableFact]
    public void Int8_takes_the_CPU_both_in_the_dry_run_and_in_the_run()
    {
        SimulatedGpu.Reset();
        string[] train = Arguments("train", "run", "rollout.quantization=int8");

        Assert.Contains("int8 runs only on a CPU", Command.Succeed([.. train, "--dry-run"]).Error);
        Assert.Contains("; on cpu", Command.Succeed(train).Error);
    }

    [SkippableFact]
    public void Two_ranks_take_a_GPU_each_and_make_the_update_of_one()
    {
        SimulatedGpu.Reset();
        SlowTests.Mark();
        const string Keys = "optimizer.epsilon=1e-5 update.prompts=2";
        Command.Succeed(Arguments("train", "one", Keys));

        (Command two, string[] devices) = SimulatedGpu.Watch(MpiRun.StartInfo(2, Arguments("train", "two", Keys)));

        Assert.True(two.Exit == 0, two.Error);
        Assert.Equal(["0", "1"], devices);
        Assert.DoesNotContain("Warning", two.Error);
        Assert.All(
            MetricsLog.Read(Task.Path("one")).Zip(MetricsLog.Read(Task.Path("two"))),
            step => Assert.Equal(step.First["grad_norm"]!.Value, step.Second["grad_norm"]!.Value, 1e-4));
    }

    [SkippableTheory]
    [InlineData("1", 0, "ranks 0, 1 share one GPU")]
    [InlineData("$((1 - OMPI_COMM_WORLD_RANK))", 2, "Rank 1 sees no GPU")]
    public void A_rank_without_a_GPU_of_its_own_is_not_silent(string gpus, int exit, string message)
    {
        SimulatedGpu.Reset();
        SlowTests.Mark();
        ProcessStartInfo start = MpiRun.StartInfo(2, Arguments("train", "run", "steps=1"));
        foreach (string word in (string[])["sh", $"SIMULATED_GPUS={gpus} exec \"$@\"", "-c", "sh"])
        {
            start.ArgumentList.Insert(2, word);
        }

        Command command = Command.Spawn(start);

        Assert.Contains(message, command.Error);
        Assert.Equal(exit, command.Exit);
    }

    [SkippableTheory]
    [InlineData(2, null)]
    [InlineData(4, 7629)]
    public void The_jobs_of_a_study_take_the_GPUs_in_turn_and_divide_their_memory(int jobs, int? megabytes)
    {
        SimulatedGpu.Reset();
        SlowTests.Mark();
        string study = Task.Folder.Write(
            "study.yaml", File.ReadAllText(Task.RecipeFile) + "\ntest: problems.jsonl\nmethods: [grpo]\nseeds: 12");

        (Command command, string[] devices) =
            SimulatedGpu.Watch(Command.StartInfo("study", study, "--out", Task.Path("study"), "--jobs", $"{jobs}"));

        Assert.True(command.Exit == 0, command.Error);
        Assert.Equal(["0", "1"], devices.Distinct().Except([""]));
        Assert.All(
            Directory.GetFiles(Task.Path("study"), "recipe.yaml", SearchOption.AllDirectories),
            recipe => Assert.Equal(megabytes, Recipe.Load(recipe).Settings.MemoryMb));
    }

    [SkippableFact]
    public void The_doctor_trains_times_and_writes_a_file_to_send()
    {
        SimulatedGpu.Reset();
        SlowTests.Mark();
        ProcessStartInfo start = Command.StartInfo("doctor", "--device", "cuda", "--report", Task.Path("gpu.json"));
        start.Environment["SIMULATED_GPU_BYTES"] = "2000000000";

        Command command = Command.Spawn(start);

        Assert.True(command.Exit == 0, command.Out + command.Error);
        JsonElement report = JsonElement.Parse(File.ReadAllText(Task.Path("gpu.json")));
        Assert.True(report.GetProperty("training").GetProperty("learned").GetBoolean());
        Assert.Equal(4, report.GetProperty("timings").GetArrayLength());
    }

    public void Dispose() => (_task.IsValueCreated ? Task : null)?.Dispose();

    private string[] Arguments(string command, string run, string keys) =>
    [
        command, Task.RecipeFile, "--out", Task.Path(run),
        .. keys.Split(' ').SelectMany(key => (string[])["--set", key]),
    ];

    private byte[] Weights(string run) =>
        File.ReadAllBytes(Directory.GetFiles(Task.Path($"{run}/model"), "*model.safetensors").Single());
}
