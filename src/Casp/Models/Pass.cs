using Casp.Backend;
using static TorchSharp.torch;

namespace Casp.Models;

/// <summary>One forward or backward pass: what blocks need, and the buffers that they work in.</summary>
/// <param name="engine">Computes.</param>
/// <param name="batch">The tokens.</param>
/// <param name="adapters">Whether LoRA adapters apply.</param>
/// <param name="longest">See <see cref="Decoder.Longest"/>.</param>
/// <param name="upload">Takes the batch's numbers to the device.</param>
internal sealed class Pass(Engine engine, TokenBatch batch, bool adapters, int longest, Upload upload) : IDisposable
{
    private readonly Upload.Staged _ids = upload.Add(batch.Ids);
    private readonly Upload.Staged _outputs = upload.Add(batch.Outputs);
    private readonly Upload.Staged _positions =
        upload.Add(batch.Positions.Select(position => (double)position), ScalarType.Float32);

    private readonly Dictionary<Rope, Angles> _angles = [];
    private readonly HashSet<(string, int)> _sums = [];

    public Engine Engine => engine;

    public IKernels Kernels => engine.Kernels;

    public TokenBatch Batch => batch;

    public bool Adapters => adapters;

    public int Rows => batch.Ids.Count;

    public Tensor Ids => batch.DeviceIds ?? _ids.On(engine.Device);

    /// <summary>The rows whose final hidden states are wanted.</summary>
    public Tensor Outputs => _outputs.On(engine.Device);

    /// <summary>Tells the kept buffers of the block at work from those of other blocks. The decoder sets it.</summary>
    public int Slot { get; set; }

    /// <summary>[rows, columns] that the block's backward pass finds as its forward pass left them.</summary>
    public Tensor Kept(string name, int columns) => engine.Buffer(name, Rows, columns, Slot);

    public Tensor KeptFloats(string name, int columns) => engine.FloatBuffer(name, Rows, columns, Slot);

    /// <summary>[rows, columns] that any other block may overwrite.</summary>
    public Tensor Scratch(string name, int columns) => engine.Buffer(name, Rows, columns);

    public Tensor ScratchFloats(string name, int columns) => engine.FloatBuffer(name, Rows, columns);

    /// <summary>An fp32 [rows, columns] that several blocks add to. It is zero at its first use in the pass.</summary>
    public Tensor Sum(string name, int index, int columns)
    {
        Tensor sum = engine.FloatBuffer(name, Rows, columns, index);
        return _sums.Add((name, index)) ? sum.zero_() : sum;
    }

    /// <summary>Copies rows, on all threads, and returns the target.</summary>
    public Tensor Copy(Tensor source, Tensor target)
    {
        engine.ByRows(target, rows => rows(target).copy_(rows(source)));
        return target;
    }

    /// <summary>The rotation of each row, computed once for all the layers that share a RoPE.</summary>
    public Angles Angles(Rope rope) => _angles.TryGetValue(rope, out Angles? known)
        ? known
        : _angles[rope] = rope.At(_positions.On(engine.Device).view(-1, 1), longest, engine);

    public void Dispose()
    {
        foreach (Angles angles in _angles.Values)
        {
            angles.Dispose();
        }
    }
}
