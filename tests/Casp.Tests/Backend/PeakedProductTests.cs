using Casp.Backend;
using Casp.Backend.Cpu;
using static TorchSharp.torch;

namespace Casp.Tests.Backend;

public class PeakedProductTests
{
    private const int Vocabulary = 5003, Width = 128;

    [Theory]
    [InlineData("avx512")]
    [InlineData("portable")]
    public void The_error_is_within_its_bound_of_the_full_product(string kernels)
    {
        using var scope = NewDisposeScope();
        using var generator = new Generator(3);
        using Engine engine = Engines.Create(kernels, bf16: true);
        Tensor gradient = Gradients(300, spread: 6, generator);
        gradient[7].zero_();
        Tensor weights = randn([Vocabulary, Width], generator: generator).to_type(ScalarType.BFloat16);
        Tensor product = full(300, Width, float.NaN, ScalarType.BFloat16);

        engine.Kernels.MultiplyPeaked(gradient, weights, product);

        // What is left out, and then the rounding of the result.
        (Tensor a, Tensor b) = (gradient.@double(), weights.@double());
        Tensor exact = a.mm(b), error = product.@double().Minus(exact).abs();
        Tensor bound = a.abs().sum(1, keepdim: true).mm(b.abs().amax([0], keepdim: true)).Times(1.0 / 512)
            .Plus(exact.abs().Times(1.0 / 256));
        Assert.True(error.le(bound).all().item<bool>());
        Assert.InRange(error.norm().item<double>() / exact.norm().item<double>(), 0, 1.0 / 256);
    }

    /// <summary>With only the small entries' rows of weights at 1, the product is the sum of those that stay.</summary>
    [Fact]
    public void Something_is_left_out_and_never_more_than_the_tolerance()
    {
        using var scope = NewDisposeScope();
        using var generator = new Generator(4);
        Tensor gradient = Gradients(100, spread: 6, generator).abs().Times(1e-3);
        gradient.narrow(1, 0, 1).copy_(gradient.@float().sum(1, keepdim: true).Times(9));
        Tensor weights = ones(Vocabulary, Width, ScalarType.BFloat16), product = empty(100, Width, weights.dtype);
        weights[0].zero_();

        Assert.True(PeakedProducts<Lanes>.TryRun(gradient, weights, product));

        Tensor a = gradient.@double();
        double[] lost = a.mm(weights.@double()).Minus(product.@double()).div(a.sum(1, keepdim: true)).ToDoubles();
        Assert.All(lost, share => Assert.InRange(share, -0.1 / 256, (1.0 / 512) + (0.1 / 256)));
        Assert.InRange(lost.Average(), 0.5 / 512, 1.0 / 512);
    }

    [Theory]
    [InlineData(0.5, 0f)]
    [InlineData(6, float.NaN)]
    [InlineData(6, float.PositiveInfinity)]
    public void Flat_or_faulty_rows_are_left_to_the_full_product(double spread, float entry)
    {
        using var scope = NewDisposeScope();
        using var generator = new Generator(5);
        Tensor gradient = Gradients(20, spread, generator), weights = ones(Vocabulary, Width, ScalarType.BFloat16);
        gradient[3, 11] = entry;

        Assert.False(PeakedProducts<Lanes512>.TryRun(gradient, weights, empty(20, Width, weights.dtype)));
    }

    /// <summary>The gradient of the logits, onehot − π, for logits of a standard deviation.</summary>
    private static Tensor Gradients(int rows, double spread, Generator generator)
    {
        Tensor policy = randn([rows, Vocabulary], generator: generator).Times(spread).softmax(1);
        Tensor drawn = policy.multinomial(1, generator: generator);
        return zeros_like(policy).scatter_(1, drawn, ones_like(policy)).Minus(policy).to_type(ScalarType.BFloat16);
    }
}
