using Casp.Environments;
using Microsoft.Extensions.AI;

namespace Casp.Agents;

/// <summary>Makes the instances of one kind of environment. Thread-safe.</summary>
internal interface IEnvironmentSource : IDisposable
{
    /// <summary>The tools of an instance that has not been reset.</summary>
    IReadOnlyList<AIFunction> Tools { get; }

    bool GivesRewards { get; }

    /// <summary>The most instances that there can be at once.</summary>
    int Capacity => int.MaxValue;

    /// <summary>An exception from here stops the work, since no later episode would fare better.</summary>
    Task<IEnvironment> CreateAsync(CancellationToken cancel);
}

/// <summary>An environment that was given in C#.</summary>
internal sealed class OwnEnvironments : IEnvironmentSource
{
    private readonly Func<IEnvironment> _create;

    public OwnEnvironments(Func<IEnvironment> create)
    {
        _create = create;
        IEnvironment sample = Create();
        using (sample as IDisposable)
        {
            (Tools, Type) = (sample.Tools, sample.GetType());
        }

        GivesRewards = Type.GetInterfaceMap(typeof(IEnvironment)).TargetMethods.Any(method =>
            method.Name.EndsWith("get_" + nameof(IEnvironment.Reward), StringComparison.Ordinal)
            && method.DeclaringType != typeof(IEnvironment));
    }

    public Type Type { get; }

    public IReadOnlyList<AIFunction> Tools { get; }

    public bool GivesRewards { get; }

    public Task<IEnvironment> CreateAsync(CancellationToken cancel) => Background.Run(Create, cancel);

    public void Dispose()
    {
    }

    private IEnvironment Create() => _create() ?? throw new InputException("The environment's factory returned null.");
}
