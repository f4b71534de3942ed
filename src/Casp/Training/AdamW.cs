using Casp.Backend;
using Casp.Models;
using Casp.Recipes;
using static TorchSharp.torch;

namespace Casp.Training;

/// <summary>AdamW on fp32 master weights, with the gradient clipped by its global norm.</summary>
internal sealed class AdamW : IDisposable
{
    private readonly IKernels _kernels;
    private readonly OptimizerSettings _settings;
    private readonly (Parameter Parameter, Tensor Mean, Tensor Variance)[] _states;

    public AdamW(Decoder model, OptimizerSettings settings)
    {
        _kernels = model.Engine.Kernels;
        _settings = settings;
        static Tensor Zeros(Parameter parameter) => zeros_like(parameter.Master!).DetachFromDisposeScope();
        _states = [.. model.Trainable.Select(parameter => (parameter, Zeros(parameter), Zeros(parameter)))];
    }

    /// <summary>How many updates were made, which the bias correction needs.</summary>
    public int Updates { get; set; }

    /// <summary>The moments, named after their weights, for saving; or as views, for loading into.</summary>
    public NamedTensor[] State =>
    [
        .. _states.SelectMany(state =>
            state.Parameter.Split(state.Mean).Select(part => part with { Name = part.Name + ".mean" }).Concat(
                state.Parameter.Split(state.Variance).Select(part => part with { Name = part.Name + ".variance" }))),
    ];

    /// <summary>
    /// Updates the weights and clears the gradient. Returns the gradient's norm before clipping; if that is not
    /// finite, neither weights nor moments have changed.
    /// </summary>
    public double Step(double learningRate)
    {
        double norm = Math.Sqrt(_kernels.SumOfSquares(_states.Select(state => state.Parameter.Gradient!)));
        if (!double.IsFinite(norm))
        {
            Array.ForEach(_states, state => state.Parameter.Gradient!.zero_());
            return norm;
        }

        Updates++;
        var step = new AdamStep(
            GradientScale: _settings.MaxGradNorm is double limit ? Math.Min(1, limit / (norm + 1e-6)) : 1,
            _settings.Beta1,
            _settings.Beta2,
            _settings.Epsilon,
            Decay: learningRate * _settings.WeightDecay,
            StepSize: learningRate / (1 - Math.Pow(_settings.Beta1, Updates)),
            VarianceScale: 1 / (1 - Math.Pow(_settings.Beta2, Updates)));
        foreach ((Parameter parameter, Tensor mean, Tensor variance) in _states)
        {
            _kernels.Update(parameter.Master!, parameter.Gradient!, mean, variance, parameter.Copy, step);
        }

        return norm;
    }

    public void Dispose()
    {
        foreach ((_, Tensor mean, Tensor variance) in _states)
        {
            mean.Dispose();
            variance.Dispose();
        }
    }
}
