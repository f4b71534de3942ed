using Casp.Backend;
using static TorchSharp.torch;

namespace Casp.Models;

/// <summary>One or more linear layers on the same input, with their optional biases and LoRA adapters.</summary>
internal sealed class Projection
{
    /// <summary>
    /// Elements of a weight's gradient that are computed at a time in bf16, before they are added in fp32. On a CPU
    /// they should stay in its cache, and on a GPU the products should be few.
    /// </summary>
    private const long CpuChunk = 1 << 21, GpuChunk = 1 << 27;

    private const int RestoredBlock = 1 << 23;

    private readonly Parameter? _bias;
    private readonly Parameter? _down;
    private readonly Parameter? _up;
    private readonly LoraShape? _lora;
    private readonly int[] _widths;

    /// <summary>It gets an adapter if its <paramref name="place"/> has those.</summary>
    public Projection((string Module, int Rows)[] modules, int columns, bool bias = false, Modules? place = null)
    {
        Weight = new Parameter(modules.Select(m => (m.Module + ".weight", m.Rows)), columns) { IsLinear = true };
        _bias = bias ? new Parameter(modules.Select(m => (m.Module + ".bias", m.Rows))) : null;
        (_lora, _widths) = (place?.Lora, [.. modules.Select(m => m.Rows)]);
        if (place is ({ } config, { Rank: int rank }, _))
        {
            _down = new(modules.Select(m => (LoraShape.DownName(config, m.Module), rank)), columns)
            {
                IsAdapter = true,
            };
            _up = new(modules.Select(m => (LoraShape.UpName(config, m.Module), m.Rows)), rank) { IsAdapter = true };
        }
    }

    public Parameter Weight { get; }

    /// <summary>The columns of its output.</summary>
    public int Width => (int)Weight.Shape[0];

    public IEnumerable<Parameter> Parameters => new[] { Weight, _bias, _down, _up }.OfType<Parameter>();

    private Adapter Adapter => new(_down!.Value, _up!.Value, _widths, _lora!.Rank, _lora.Scale);

    /// <summary>The forward pass of a block's projection.</summary>
    public void Forward(Pass pass, Tensor input, Tensor output)
    {
        if (pass.Batch.Activations is ICachedPass cached)
        {
            cached.Project(this, input, output);
        }
        else
        {
            Forward(pass.Engine, input, output, pass.Adapters);
        }
    }

    /// <summary>output [rows, out] = input [rows, in] · weightᵀ + bias.</summary>
    public void Forward(Engine engine, Tensor input, Tensor output, bool adapters = true)
    {
        if (Weight.RoundsInputs)
        {
            Weight.Int8!.Project(input, output);
        }
        else if (Weight.IsOnlyInt8)
        {
            Restored(engine, 0, (block, start) =>
                engine.Kernels.Multiply(input, block.t(), output.narrow(1, start, block.size(0))));
        }
        else
        {
            engine.Kernels.Project(input, Weight.Value, output);
        }

        if (_bias is not null)
        {
            engine.ByRows(output, rows => rows(output).AddInPlace(_bias.Value));
        }

        if (_lora is not null && adapters)
        {
            engine.Kernels.Adapt(input, Adapter, output);
        }
    }

    /// <summary>
    /// Sets or adds to <paramref name="dInput"/>, and adds to the gradients of whatever is trained. If the output's
    /// gradient is <paramref name="peaked"/>, the input's may leave out what is below rounding. The weight's never
    /// does, because AdamW scales even the tiny gradient of a rare token up to a whole step.
    /// </summary>
    public void Backward(
        Engine engine, Tensor input, Tensor dOutput, Tensor dInput, bool add = false, bool peaked = false)
    {
        using var scope = NewDisposeScope();
        if (Weight.IsOnlyInt8)
        {
            Restored(engine, 1, (block, start) =>
                engine.Kernels.Multiply(dOutput, block, dInput.narrow(1, start, block.size(1)), add));
        }
        else if (peaked && !add)
        {
            engine.Kernels.MultiplyPeaked(dOutput, Weight.Value, dInput);
        }
        else
        {
            engine.Kernels.Multiply(dOutput, Weight.Value, dInput, add);
        }

        AddGradient(engine, Weight.Gradient, dOutput, input);
        if (_bias?.Gradient is Tensor dBias)
        {
            Tensor byOutput = dOutput.t();
            engine.ByRows(byOutput, rows => rows(dBias).AddInPlace(rows(byOutput).sum(1, type: ScalarType.Float32)));
        }

        if (_lora is not null)
        {
            engine.Kernels.AdaptBackward(input, Adapter, dOutput, dInput, _down!.Gradient!, _up!.Gradient!);
        }
    }

    /// <summary>The forward pass in tensor operations, which autograd can follow.</summary>
    public Tensor Apply(Pass pass, Tensor input, Tape tape)
    {
        Engine engine = pass.Engine;
        input = input.to_type(engine.Type);
        Tensor matrix = Weight.IsOnlyInt8 ? empty(Weight.Shape, engine.Type, engine.Device) : tape.Of(Weight);
        (Weight.IsOnlyInt8 ? Weight.Int8 : null)?.Read(row => row, 0, matrix);
        Tensor output = input.mm(matrix.t());
        output = _bias is null ? output : output.Plus(tape.Of(_bias));
        if (_lora is null || !pass.Adapters)
        {
            return output;
        }

        (Tensor low, Tensor ups) = (input.mm(tape.Of(_down!).t()), tape.Of(_up!));
        Tensor Change(Part down, Part up) => Columns(low, down).mm(ups.narrow(0, up.Start, up.Rows).t());
        Tensor[] changes = [.. _down!.Parts.Zip(_up!.Parts, Change)];
        return output.Plus(cat(changes, dim: 1).Times(_lora.Scale));
    }

    private static Tensor Columns(Tensor matrix, Part part) => matrix.narrow(1, part.Start, part.Rows);

    /// <summary>gradient (fp32) += dOutputᵀ · input.</summary>
    private static void AddGradient(Engine engine, Tensor? gradient, Tensor dOutput, Tensor input)
    {
        if (gradient is null)
        {
            return;
        }

        if (engine.Type == ScalarType.Float32)
        {
            engine.Kernels.Multiply(dOutput.t(), input, gradient, add: true);
            return;
        }

        long chunk = Math.Max(64, (engine.Kernels.SuitsGpu ? GpuChunk : CpuChunk) / input.size(1) / 64 * 64);
        for (long start = 0; start < gradient.size(0); start += chunk)
        {
            long rows = Math.Min(chunk, gradient.size(0) - start);
            Tensor product = engine.Buffer("weight gradient", rows, input.size(1));
            engine.Kernels.Multiply(dOutput.narrow(1, start, rows).t(), input, product);
            Tensor target = gradient.narrow(0, start, rows);
            engine.Kernels.Add(target, product, target);
        }
    }

    /// <summary>
    /// Restores an 8-bit weight to the compute type, in blocks along one dimension. <paramref name="use"/> gets each
    /// block and its start.
    /// </summary>
    private void Restored(Engine engine, int dimension, Action<Tensor, int> use)
    {
        int length = (int)Weight.Shape[dimension], other = (int)Weight.Shape[1 - dimension];
        int step = Math.Max(256, RestoredBlock / other / 64 * 64);
        for (int start = 0; start < length; start += step)
        {
            using var scope = NewDisposeScope();
            int count = Math.Min(step, length - start);
            (int row, int column) = dimension == 0 ? (start, 0) : (0, start);
            Tensor block = engine.Buffer("restored", dimension == 0 ? count : other, dimension == 0 ? other : count);
            Weight.Int8!.Read(i => row + i, column, block);
            use(block, start);
        }
    }
}
