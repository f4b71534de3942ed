using static TorchSharp.torch;

namespace Casp.Backend;

/// <summary>
/// Lists of numbers that go to the device in one transfer, when the first of them is needed there. Each transfer waits
/// for the work that a GPU has queued, so a decoding step makes only one.
/// </summary>
/// <param name="together">
/// If not, each list goes by itself, and only if it is asked for. That suits kernels that read most on the host.
/// </param>
internal sealed class Upload(bool together) : IDisposable
{
    [ThreadStatic]
    private static long _count;

    private readonly List<Staged> _lists = [];
    private readonly List<Tensor> _derived = [];

    /// <summary>How many transfers to a device this thread has made.</summary>
    public static long Count => _count;

    /// <summary>The one way for numbers of the host to reach a device.</summary>
    public static Tensor Send(Array values, Device device)
    {
        _count++;
        return values switch
        {
            long[] whole => tensor(whole, device: device),
            float[] single => tensor(single, device: device),
            _ => tensor((double[])values, device: device),
        };
    }

    /// <summary>A vector of int64.</summary>
    public Staged Add(IEnumerable<int> values) => Add(values.Select(value => (double)value), ScalarType.Int64);

    /// <summary>The values are not read until they are sent.</summary>
    public Staged Add(IEnumerable<double> values, ScalarType type)
    {
        _lists.Add(new Staged(this, values, type));
        return _lists[^1];
    }

    /// <summary>Keeps tensors that were made of its lists for as long as those.</summary>
    public void Own(IEnumerable<Tensor> tensors) => _derived.AddRange(tensors.Select(t => t.DetachFromDisposeScope()));

    public void Dispose()
    {
        _lists.ForEach(list => list.Sent?.Dispose());
        _derived.ForEach(tensor => tensor.Dispose());
    }

    private void Send(Staged wanted, Device device)
    {
        using var scope = NewDisposeScope();
        Staged[] lists = together ? [.. _lists.Where(list => list.Sent is null)] : [wanted];
        double[][] values = [.. lists.Select(list => list.Values.ToArray())];
        Tensor all = Send(values.SelectMany(each => each).ToArray(), device);
        long start = 0;
        foreach ((Staged list, double[] own) in lists.Zip(values))
        {
            list.Sent = all.narrow(0, start, own.Length).to_type(list.Type, copy: true).DetachFromDisposeScope();
            start += own.Length;
        }
    }

    /// <summary>One list of an <see cref="Upload"/>, which owns its tensor.</summary>
    internal sealed class Staged(Upload upload, IEnumerable<double> values, ScalarType type)
    {
        public IEnumerable<double> Values => values;

        public ScalarType Type => type;

        public Tensor? Sent { get; set; }

        public Tensor On(Device device)
        {
            if (Sent is null)
            {
                upload.Send(this, device);
            }

            return Sent!;
        }
    }
}
