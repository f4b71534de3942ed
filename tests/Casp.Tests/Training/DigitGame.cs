using Casp.Environments;
using Casp.Problems;

namespace Casp.Tests.Training;

/// <summary>It tells the model a digit after its first turn. The second turn must end with that digit.</summary>
internal sealed class DigitGame : IEnvironment
{
    private string _digit = "";
    private int _turns;
    private bool _isRight;

    public Action OnReset { get; init; } = () => { };

    public Action OnTurn { get; init; } = () => { };

    public double? Fixed { get; init; }

    public bool IsDone => _turns == 2;

    public double? Reward => Fixed ?? (_isRight ? 1 : 0);

    public Task<string?> ResetAsync(Problem problem, int seed, CancellationToken cancel)
    {
        OnReset();
        _digit = $"{1 + (seed % 2)}";
        return Task.FromResult<string?>("3 :");
    }

    public Task<string?> StepAsync(string reply, CancellationToken cancel)
    {
        OnTurn();
        _isRight = ++_turns == 2 && reply.EndsWith(_digit, StringComparison.Ordinal);
        return Task.FromResult<string?>(_digit);
    }
}
