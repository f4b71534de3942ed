using Casp.Environments;
using Casp.Problems;

namespace Casp.Verifiers;

/// <summary>A response to be scored, with all that is known of how it came about.</summary>
/// <param name="problem">What was asked.</param>
/// <param name="text">The response, without special tokens.</param>
public sealed class RewardRequest(Problem problem, string text)
{
    /// <summary>What was asked, with every column of its row.</summary>
    public Problem Problem => problem;

    /// <summary>The response, without special tokens. In an episode, it is the model's last turn.</summary>
    public string Text => text;

    /// <summary>All that followed the prompt. With tools or an environment, it includes their answers.</summary>
    public IReadOnlyList<Message> Turns => Transcript?.Turns ?? [new Message("assistant", text)];

    /// <summary>The episode's own instance of the environment that was given in C#. Null otherwise.</summary>
    public IEnvironment? Environment => Transcript?.Environment is IHostedEnvironment ? null : Transcript?.Environment;

    /// <summary>The same with its special tokens. Null unless <c>reward.special_tokens</c> is on.</summary>
    public string? TextWithSpecialTokens { get; init; }

    /// <summary>The steps of training that are done: 0 in the first step, and outside training.</summary>
    public int Step { get; init; }

    /// <summary>The steps that the run is planned to take; 0 outside training.</summary>
    public int MaxSteps { get; init; }

    /// <summary>The passes over the training problems that are done, such as 0.25.</summary>
    public double Epoch { get; init; }

    /// <summary>The token ids, with the end token if there is one. Null for a stored or a server's response.</summary>
    public IReadOnlyList<int>? TokenIds { get; init; }

    /// <summary>The number of tokens, or null if it is unknown. Default: that of <see cref="TokenIds"/>.</summary>
    public int? Tokens { get => field ?? TokenIds?.Count; init; }

    /// <summary>False if the response was cut off at the token limit. Default: true.</summary>
    public bool Finished { get; init; } = true;

    /// <summary>
    /// Is cancelled when the verdict is no longer wanted, as after Ctrl-C. Pass it to anything that may wait for long,
    /// since a run saves and stops only when its verifier has returned.
    /// </summary>
    public CancellationToken Cancellation { get; internal set; }

    /// <summary>Null unless the model had tools or an environment.</summary>
    internal Transcript? Transcript { get; init; }
}
