using System.Diagnostics;
using TorchSharp;

namespace Casp.Backend.Cpu;

/// <summary>
/// Shares a kernel's work among threads. Which thread takes a task never changes a result. While the kernels are in
/// use, libtorch runs only on the thread that calls it, because idle threads spin and two pools would fight for the
/// cores.
/// </summary>
internal static unsafe class Threads
{
    /// <summary>The threads that a kernel should have tasks for, if its work is large enough.</summary>
    public const int Many = 32;

    /// <summary>The number of elements that a task must cover to be worth handing to another thread.</summary>
    private const long TaskSize = 16384;

    [ThreadStatic]
    private static int _count;

    [ThreadStatic]
    private static bool _libTorchIsSerial;

    /// <summary>For benchmarks: receives the tasks and the seconds of each call on this thread.</summary>
    [field: ThreadStatic]
    public static Action<int, double>? Observer { get; set; }

    /// <summary>
    /// The count of a run that sets none. It is libtorch's first choice, which follows the cores and
    /// <c>OMP_NUM_THREADS</c>.
    /// </summary>
    public static int Default { get => field > 0 ? field : field = torch.get_num_threads(); set; }

    /// <summary>The count for the calling thread's kernels, so that each model in a process can have its own.</summary>
    public static int Count
    {
        get => _count > 0 ? _count : Default;
        set
        {
            // libtorch's own choice must be read before it is replaced.
            _ = Default;
            _count = value;
            HandBack();
        }
    }

    /// <summary>Lets libtorch use all the threads, until the next kernel.</summary>
    public static void HandBack()
    {
        SetLibTorchs(Count);
        _libTorchIsSerial = false;
    }

    /// <summary>Calls <paramref name="body"/> for each index. <paramref name="cost"/> is one call's elements.</summary>
    public static void For(int count, long cost, Action<int> body)
    {
        int stride = (int)Math.Max(1, TaskSize / Math.Max(1, cost));
        int tasks = (count + stride - 1) / stride;
        int threads = Math.Clamp(tasks, 1, Count);
        KeepLibTorchSerial();
        long start = Stopwatch.GetTimestamp();
        Workers.Run(threads, count, stride, body);
        Observer?.Invoke(tasks, Stopwatch.GetElapsedTime(start).TotalSeconds);
    }

    /// <summary>The same for a body that calls libtorch. It gets a dispose scope.</summary>
    public static void ForTensors(int count, long cost, Action<int> body) => For(count, cost, index =>
    {
        KeepLibTorchSerial();
        using var scope = torch.NewDisposeScope();
        body(index);
    });

    /// <summary>
    /// Lets each row add to a vector of <paramref name="width"/> floats, and returns the sum, which is valid until the
    /// next call. The order of the additions does not depend on the threads.
    /// </summary>
    public static float* Sum(int rows, long cost, int width, Action<int, nint> addRow)
    {
        int parts = Math.Clamp(rows / 32, 1, 32);
        int stride = Memory.Pad(width);
        float* sums = Memory.Scratch(parts * stride, slot: 2);
        Memory.Clear(sums, parts * stride);
        For(parts, cost * rows / parts, part =>
        {
            for (int row = rows * part / parts; row < rows * (part + 1) / parts; row++)
            {
                addRow(row, (nint)(sums + (part * stride)));
            }
        });
        for (int part = 1; part < parts; part++)
        {
            Simd<Lanes>.Add(sums, sums + (part * stride), sums, stride);
        }

        return sums;
    }

    private static void KeepLibTorchSerial()
    {
        if (!_libTorchIsSerial)
        {
            SetLibTorchs(1);
            _libTorchIsSerial = true;
        }
    }

    /// <summary>The number belongs to the calling thread. Setting it also empties a cache of libtorch's.</summary>
    private static void SetLibTorchs(int count)
    {
        if (torch.get_num_threads() != count)
        {
            torch.set_num_threads(count);
        }
    }
}
