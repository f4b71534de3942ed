using Casp.Inference;
using Casp.Recipes;
using Casp.Training;

namespace Casp.Tests.Inference;

/// <summary>A run in which the tiny model has learned to answer "a b :" with "b,a".</summary>
public sealed class TaughtModel : IDisposable
{
    public TaughtModel() =>
        new Trainer(Task.Recipe.With("steps", 150).With("optimizer.learning_rate", 0.01).With("rollout.max_tokens", 6))
            .Imitate(Run);

    public string Run => Task.Path("taught");

    internal TinyTask Task { get; } = new();

    public Task<LanguageModel> Load(ModelOptions? options = null) => LanguageModel.LoadAsync(Run, options);

    public void Dispose() => Task.Dispose();
}
