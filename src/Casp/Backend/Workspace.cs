using static TorchSharp.torch;

namespace Casp.Backend;

/// <summary>
/// Named buffers that are reused from step to step, because fresh memory costs a page fault every 4 KB.
/// </summary>
internal sealed class Workspace(Device device) : IDisposable
{
    private readonly Dictionary<(string Name, int Index), Buffer> _buffers = [];

    /// <summary>
    /// A [rows, columns] tensor that the workspace owns. It keeps its contents and stays valid until the same name and
    /// index are asked for in another shape.
    /// </summary>
    public Tensor Get(string name, int index, long rows, long columns, ScalarType type)
    {
        _buffers.TryGetValue((name, index), out Buffer? buffer);
        if (buffer is not null && (buffer.Rows, buffer.Columns, buffer.Type) == (rows, columns, type))
        {
            return buffer.View;
        }

        buffer?.View.Dispose();
        Tensor? storage = buffer?.Storage;
        if (storage is null || storage.NumberOfElements < rows * columns || buffer!.Type != type)
        {
            storage?.Dispose();

            // Headroom, so that a slightly larger batch does not allocate again. Untouched pages cost nothing.
            storage = Arena.Allocate((rows + (rows / 4)) * columns, type, device);
        }

        using Tensor used = storage.narrow(0, 0, rows * columns);
        Tensor view = used.view(rows, columns).DetachFromDisposeScope();
        _buffers[(name, index)] = new Buffer(storage, view, rows, columns, type);
        return view;
    }

    public void Dispose()
    {
        foreach (Buffer buffer in _buffers.Values)
        {
            buffer.View.Dispose();
            buffer.Storage.Dispose();
        }

        _buffers.Clear();
    }

    private sealed record Buffer(Tensor Storage, Tensor View, long Rows, long Columns, ScalarType Type);
}
