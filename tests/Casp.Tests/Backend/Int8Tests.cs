using System.Runtime.Intrinsics.X86;
using Casp.Backend;
using Casp.Backend.Cpu;
using static TorchSharp.torch;

namespace Casp.Tests.Backend;

/// <summary>The 8-bit kernels, on seeded random matrices and on those that come nearest to overflowing.</summary>
public class Int8Tests
{
    private readonly RandomStream _random = new(11);

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Every_kernel_gives_the_product_of_the_restored_weights_and_nearly_the_inputs(bool bf16)
    {
        for (int trial = 0; trial < 120; trial++)
        {
            using var scope = NewDisposeScope();
            using var arena = new Arena(CPU);
            (int rows, int depth, int features) = (1 + _random.Next(70), 1 + _random.Next(200), 1 + _random.Next(90));
            ScalarType type = bf16 ? ScalarType.BFloat16 : ScalarType.Float32;
            Tensor weight = Values(features, depth, trial).to_type(type);
            Tensor input = Values(rows, depth, trial).to_type(type);
            using var matrix = new Int8Matrix(arena, features, depth);
            matrix.Write(0, weight);
            Tensor restored = empty(features, depth);
            matrix.Read(row => row, 0, restored);
            double[] Result(Action<Tensor, Tensor> project)
            {
                Tensor output = full(rows, features, float.NaN, type);
                project(input, output);
                return output.ToDoubles();
            }

            // By the Cauchy-Schwarz inequality, the error is within the weights' length times that of the inputs'
            // error.
            Tensor x = input.to_type(ScalarType.Float32);
            double[] bounds = x.norm(1, true).mm(restored.norm(1, true).t()).ToDoubles();
            double[] expected = x.mm(restored.t()).ToDoubles(), found = Result(matrix.Project<Dots128>);
            Assert.True(found.Zip(expected, bounds).All(at => Math.Abs(at.First - at.Second) <= 0.03 * at.Third));
            Assert.Equal(found, Result(matrix.Project<Dots512>));
            Assert.Equal(found, Result(Avx2.IsSupported ? matrix.Project<Dots256> : matrix.Project));
        }
    }

    [Fact]
    public void Normal_weights_come_back_within_a_hundredth_from_any_block()
    {
        using var scope = NewDisposeScope();
        using var arena = new Arena(CPU);
        Tensor weight = Values(50, 300, 0), block = empty(20, 100);
        using var matrix = new Int8Matrix(arena, 50, 300);

        matrix.Write(7, weight.narrow(0, 7, 43));
        matrix.Write(0, weight.narrow(0, 0, 7));
        matrix.Read(row => row + 3, 64, block);

        Tensor expected = weight.narrow(0, 3, 20).narrow(1, 64, 100);
        Assert.InRange(block.Minus(expected).norm().ToDoubles()[0] / expected.norm().ToDoubles()[0], 0.001, 0.008);
    }

    [Theory]
    [InlineData(float.NaN, true)]
    [InlineData(float.NaN, false)]
    [InlineData(float.PositiveInfinity, true)]
    [InlineData(float.NegativeInfinity, false)]
    public void A_number_that_is_not_finite_is_not_hidden(float number, bool inWeight)
    {
        for (int place = 0; place < 32; place++)
        {
            using var scope = NewDisposeScope();
            using var arena = new Arena(CPU);
            Tensor weight = ones(1, 32), input = ones(1, 32), output = zeros(1, 1);
            (inWeight ? weight : input).narrow(1, place, 1).copy_(tensor(number));
            using var matrix = new Int8Matrix(arena, 1, 32);

            matrix.Write(0, weight);
            matrix.Project(input, output);

            Assert.False(double.IsFinite(output.ToDoubles()[0]));
        }
    }

    /// <summary>Normal, heavy-tailed, all equal, all of one size, or in pairs of one size among zeros.</summary>
    private Tensor Values(int rows, int columns, int kind) => Enumerable.Range(0, rows * columns)
        .Select(i => (kind % 5) switch
        {
            0 => _random.NextNormal(),
            1 => Math.Pow(_random.NextNormal(), 7),
            2 => i / columns % 2 == 0 ? 3 : -3,
            3 => (2 * _random.Next(2)) - 1,
            _ => i % columns % 32 < 2 ? 1 - (i / columns % 3) : 0,
        })
        .ToColumn(CPU)
        .view(rows, columns);
}
