using Casp.Problems;
using Microsoft.Extensions.AI;

namespace Casp.Environments;

/// <summary>
/// What a model acts in for one episode, such as a game or a shop. Casp makes an instance for each episode, makes one
/// call of it at a time, and disposes it at the end if it is <see cref="IDisposable"/>. An exception from
/// <see cref="ResetAsync"/> or <see cref="StepAsync"/> is a crash, and nothing is learned from that episode.
/// </summary>
public interface IEnvironment
{
    /// <summary>The functions that the model may call in it. Their exceptions are shown to it. Default: none.</summary>
    IReadOnlyList<AIFunction> Tools => [];

    /// <summary>Whether the episode is over. It is read after each turn has been answered. Default: false.</summary>
    bool IsDone => false;

    /// <summary>The episode's reward, which is read when it ends. Default: none, so only the verifier scores.</summary>
    double? Reward => null;

    /// <summary>Sets a task up, and returns any text to add to the prompt's last message.</summary>
    /// <param name="problem">The row of the data.</param>
    /// <param name="seed">
    /// It is the same for all episodes of a problem. Draw all random numbers from it, so that they have one task.
    /// </param>
    /// <param name="cancel">Is cancelled when the time is up, or the work is stopped.</param>
    Task<string?> ResetAsync(Problem problem, int seed, CancellationToken cancel);

    /// <summary>
    /// Answers a turn in which the model called no tool. The model reads the text as the user's next message. Null,
    /// which is the default, ends the episode.
    /// </summary>
    Task<string?> StepAsync(string reply, CancellationToken cancel) => Task.FromResult<string?>(null);
}

/// <summary>An environment that lives in another process.</summary>
internal interface IHostedEnvironment : IEnvironment, IDisposable
{
    /// <summary>A copy of a Python instance at the end of its episode, for reward functions.</summary>
    string? Snapshot => null;

    /// <summary>Fetches what is read at the end of an episode, and returns its reward.</summary>
    Task<double?> FinishAsync(CancellationToken cancel) => Task.FromResult(Reward);
}

/// <summary>An environment has lost its state, so its episode cannot go on.</summary>
internal sealed class EnvironmentCrashedException(string message) : Exception(message);
