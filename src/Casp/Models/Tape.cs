using Casp.Backend;
using static TorchSharp.torch;

namespace Casp.Models;

/// <summary>
/// Gives a function of tensors its backward pass, through libtorch's autograd. The function takes each weight and each
/// input through <see cref="Of(Parameter)"/>, so that the tape knows where their gradients go.
/// </summary>
internal sealed class Tape
{
    private readonly List<(Tensor Leaf, Action<Tensor> Receive)>? _leaves;

    private Tape(bool records) => _leaves = records ? [] : null;

    /// <summary>For a forward pass, which records nothing.</summary>
    public static Tape Off { get; } = new(records: false);

    /// <summary>Runs the function again, and hands each of its weights and inputs its gradient.</summary>
    public static void Backward(Func<Tape, Tensor> function, Tensor dOutput)
    {
        using var scope = NewDisposeScope();
        var tape = new Tape(records: true);
        IList<Tensor> gradients;
        using (enable_grad())
        {
            Tensor output = function(tape);
            gradients = output.Gradients([.. tape._leaves!.Select(each => each.Leaf)], dOutput);
        }

        foreach (((_, Action<Tensor> receive), Tensor gradient) in tape._leaves!.Zip(gradients))
        {
            receive(gradient);
        }
    }

    /// <summary>A weight's value. Its gradient is added to the weight's, if that is trained.</summary>
    public Tensor Of(Parameter weight) =>
        weight.Gradient is null ? weight.Value : Of(weight.Value, gradient => weight.Gradient.AddInPlace(gradient));

    /// <summary>An input, whose gradient goes to <paramref name="receive"/>.</summary>
    public Tensor Of(Tensor input, Action<Tensor> receive)
    {
        _leaves?.Add((input = input.detach().requires_grad_(), receive));
        return input;
    }
}
