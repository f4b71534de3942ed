namespace Casp.Runs;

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

    /// <summary>The weights and prompts of a run's sources.</summary>
    public const string Mixture = "mixture";

    /// <summary>A record without it is of work that had neither tools nor an environment.</summary>
    public const string Tools = "tool set";
    public const string ServerSampling = "sampling that the server is asked for";

    public static string Benchmark(string name) => $"benchmark '{name}'";

    public static bool IsBenchmark(string input) => input.StartsWith("benchmark '", StringComparison.Ordinal);

    public static string VerifierOfBenchmark(string name) => $"{Verifier} of {Benchmark(name)}";

    public static string VerifierOfValidation(string name) => $"{Verifier} of the validation set '{name}'";

    public static bool IsVerifier(string input) => input.StartsWith(Verifier, StringComparison.Ordinal);
}

/// <summary>What each input decides. A recipe key states that on its own property.</summary>
internal static class Roles
{
    public static Role OfInput(string input) => input switch
    {
        Input.ValidationData => Role.Resuming,
        Input.EarlierRewards => Role.Learning,
        Input.Tools => Role.Asking,
        Input.TrainingData or Input.Rehearsed or Input.Objective or Input.Mixture => Role.Training,
        _ when input == Input.Reward || Input.IsVerifier(input) => Role.Verifying,
        _ => Role.Training | Role.Samples,
    };
}
