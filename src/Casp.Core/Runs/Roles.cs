namespace Casp.Runs;

/// <summary>What an input or a recipe key decides.</summary>
[Flags]
internal enum Role
{
    None = 0,

    /// <summary>A resumed run must keep it.</summary>
    Resuming = 1,

    /// <summary>Runs that differ in it are more than repeats of each other.</summary>
    Learning = 2,

    /// <summary>Besides the temperature, it decides what an evaluation's samples say.</summary>
    Samples = 4,

    /// <summary>It decides what a sample is worth.</summary>
    Verdicts = 8,

    /// <summary>Evaluations that differ in it measure different things, whatever their models.</summary>
    Measuring = 16,

    /// <summary>Asks for every difference, also in what decides nothing.</summary>
    Any = -1,
}

/// <summary>The names of the inputs in a <see cref="Provenance"/>, which stored files hold.</summary>
internal static class Input
{
    /// <summary>A sample of the weights: all that format 1 knows of a model. Or a server's name for it.</summary>
    public const string Model = "model";
    public const string Weights = "weights";
    public const string Config = "config";
    public const string Tokenizer = "tokenizer";
    public const string Template = "chat template";
    public const string Base = "adapter's base";
    public const string TrainingData = "training data";
    public const string ValidationData = "validation data";
    public const string Rehearsed = "text that rehearsal starts from";
    public const string Reward = "reward";
    public const string Verifier = "verifier";
    public const string EarlierRewards = "history of the reward";
    public const string Objective = "objective";
    public const string ServerSampling = "sampling that the server is asked for";

    public static string Benchmark(string name) => $"benchmark '{name}'";

    public static bool IsBenchmark(string input) => input.StartsWith("benchmark '", StringComparison.Ordinal);

    public static string VerifierOfBenchmark(string name) => $"{Verifier} of {Benchmark(name)}";

    public static string VerifierOfValidation(string name) => $"{Verifier} of the validation set '{name}'";

    public static bool IsVerifier(string input) => input.StartsWith(Verifier, StringComparison.Ordinal);
}

/// <summary>The one table of what decides what. Each list holds recipe keys, or their starts.</summary>
internal static class Roles
{
    /// <summary>Where things lie and how the work is done. Inputs are compared by their contents instead.</summary>
    private static readonly string[] Operational =
    [
        "model", "data", "reader.", "validation.data", "threads", "device", "cpu_kernels", "checkpoint.", "eval.",
        "endpoint.", "rollout.batch", "rollout.cache_mb", "update.micro_batch_tokens", "update.recompute",
        "memory_mb", "code.python", "code.unsandboxed", "command.processes", "command.timeout_seconds",
        "command.folder", "command.restarts", "rehearsal.evaluations", "reward.functions", "reward.python",
        "reward.timeout_seconds", "log.", "validation.patience", "optimizer.gradients", "optimizer.offload",
        "sql.database", "adapter_base", "reward.concurrency",
    ];

    private static readonly string[] Incidental = [.. Operational, "seed", "validation.", "prompt.date"];

    private static readonly string[] Asking =
    [
        "prompt.style", "prompt.system", "prompt.suffix", "prompt.thinking", "rollout.max_tokens", "rollout.top_",
        "prompt.prefill", "rollout.stop", "prompt.keep_system", "rollout.distinct",
    ];

    private static readonly string[] Sampling =
    [
        .. Asking, "seed", "dtype", "prompt.", "endpoint.api", "endpoint.opens_thought", "reward.special_tokens",
        "eval.quantization",
    ];

    private static readonly string[] Verifying =
    [
        "verifier", "code.timeout", "code.memory", "command.run", "reward.correct", "reward.threshold",
        "reward.completions", "reward.special_tokens", "sql.timeout", "sql.memory", "sql.max_rows",
    ];

    public static Role OfKey(string key)
    {
        Role If(string[] starts, Role role) =>
            starts.Any(start => key.StartsWith(start, StringComparison.Ordinal)) ? role : Role.None;

        return ((Role.Resuming | Role.Learning) & ~If(Operational, Role.Resuming) & ~If(Incidental, Role.Learning))
            | If(Sampling, Role.Samples) | If(Asking, Role.Measuring) | If(Verifying, Role.Verdicts | Role.Measuring);
    }

    public static Role OfInput(string input) => input switch
    {
        Input.ValidationData => Role.Resuming,
        Input.EarlierRewards => Role.Learning,
        Input.TrainingData or Input.Rehearsed or Input.Objective => Role.Resuming | Role.Learning,
        _ when input == Input.Reward || Input.IsVerifier(input) =>
            Role.Resuming | Role.Learning | Role.Verdicts | Role.Measuring,
        _ => Role.Resuming | Role.Learning | Role.Samples,
    };
}
