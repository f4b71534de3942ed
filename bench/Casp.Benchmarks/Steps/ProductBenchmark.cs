using System.CommandLine;
using System.Runtime.Intrinsics;
using Casp.Backend;
using Casp.Backend.Cpu;
using static TorchSharp.torch;

namespace Casp.Benchmarks.Steps;

/// <summary>The products of a model's MLP, by libtorch and by our own kernels in turn, and its attention.</summary>
internal sealed class ProductBenchmark : Benchmark
{
    private readonly Option<string> _shape;
    private readonly Option<int> _rows;

    public ProductBenchmark()
        : base("products", "GFLOPS of an update's products and attention, and of a decoding step's products.")
    {
        _shape = ShapeFlag(Subject.Standard);
        _rows = Count("--rows", 2048, "The tokens of a micro-batch.");
        TakesSettings();
    }

    protected override void Run(ParseResult arguments, Report report)
    {
        var subject = new Subject(arguments.GetRequiredValue(_shape));
        using var engine = Engine.Create(ReadSettings(arguments));
        using var scope = NewDisposeScope();
        report.Note("machine", Machine.Describe(engine));
        (int rows, int width, int inner) = (arguments.GetValue(_rows), subject.Config.Width, 2 * subject.Config.Inner);
        Tensor Random(int m, int n) => randn(m, n).to_type(engine.Type);
        (Tensor x, Tensor w, Tensor y) = (Random(rows, width), Random(inner, width), Random(rows, inner));
        (string, Tensor, Tensor, Tensor)[] products =
            [("forward", x, w.t(), y.clone()), ("backward", y, w, x.clone()), ("gradient", y.t(), x, w.clone())];
        foreach ((string name, Tensor a, Tensor b, Tensor c) in products)
        {
            void InLibTorch()
            {
                Threads.HandBack();
                c.SetProduct(a, b);
            }

            double[] seconds = Clock.InTurns(5, InLibTorch, () => Own(a, b, c), () => InTiles(a, b, c));
            report.Add($"{name}_libtorch_gflops", 2e-9 * rows * width * inner / seconds[0]);
            report.Add($"{name}_own_gflops", 2e-9 * rows * width * inner / seconds[1]);
            report.Add($"{name}_libtorch_tiles_gflops", 2e-9 * rows * width * inner / seconds[2]);
        }

        HeadShape shape = subject.Config.Heads;
        (Tensor heads, Tensor attended) = (Random(rows, shape.Width), Random(rows, shape.QueryWidth));
        (Tensor dHeads, Segment[] response) = (heads.clone(), [new(0, rows, null)]);
        double[] attention = Clock.InTurns(
            5,
            () => engine.Kernels.Attend(heads, shape, response, attended),
            () => engine.Kernels.AttendBackward(heads, shape, response, attended, dHeads));
        report.Add("attention_gflops", 2e-9 * rows * rows * shape.QueryWidth / attention[0]);
        report.Add("attention_backward_gflops", 5e-9 * rows * rows * shape.QueryWidth / attention[1]);

        // As many weights as the model has layers, so that they come from memory as they do in a decoding step.
        using var arena = new Arena(CPU);
        Tensor[] weights = [.. Enumerable.Range(0, subject.Config.Layers).Select(_ => arena.Take(w.shape, w.dtype))];
        Int8Matrix[] quantised = [.. weights.Select(_ => new Int8Matrix(arena, inner, width))];
        Array.ForEach(weights, weight => weight.copy_(w));
        Array.ForEach(quantised, matrix => matrix.Write(0, w));
        foreach (int batch in (int[])[1, 4, 8, 64])
        {
            (Tensor input, Tensor output) = (Random(batch, width), Random(batch, inner));
            double[] seconds = Clock.InTurns(
                5,
                () => Array.ForEach(weights, weight => engine.Kernels.Project(input, weight, output)),
                () => Array.ForEach(quantised, matrix => matrix.Project(input, output)));
            report.Add($"batch_{batch}_gflops", 2e-9 * batch * width * inner * weights.Length / seconds[0]);
            report.Add($"batch_{batch}_int8_gflops", 2e-9 * batch * width * inner * weights.Length / seconds[1]);
        }

        Array.ForEach(weights, weight => weight.Dispose());
        Array.ForEach(quantised, matrix => matrix.Dispose());
    }

    /// <summary>The tiles are the same whatever the type parameters.</summary>
    private static void InTiles(Tensor a, Tensor b, Tensor c) =>
        Products<Lanes, float>.RunInLibTorch(a, b, c, false, 1);

    private static void Own(Tensor a, Tensor b, Tensor c)
    {
        Action<Tensor, Tensor, Tensor, bool, float> run = (Vector512.IsHardwareAccelerated, c.dtype) switch
        {
            (true, ScalarType.Float32) => Products<Lanes512, float>.RunOwn,
            (true, _) => Products<Lanes512, ushort>.RunOwn,
            (false, ScalarType.Float32) => Products<Lanes, float>.RunOwn,
            (false, _) => Products<Lanes, ushort>.RunOwn,
        };
        run(a, b, c, false, 1);
    }
}
