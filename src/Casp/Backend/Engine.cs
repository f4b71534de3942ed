using System.Numerics;
using System.Runtime.Intrinsics;
using Casp.Backend.Cpu;
using Casp.Backend.Tensors;
using Casp.Recipes;
using TorchSharp;
using static TorchSharp.torch;

namespace Casp.Backend;

/// <summary>
/// Where and how a model computes: device, number type, kernels and buffers. For one thread at a time.
/// </summary>
internal sealed class Engine : IDisposable
{
    private const long BlockElements = 1 << 15;

    private readonly Workspace _workspace;

    public Engine(Device device, ScalarType type, IKernels kernels)
    {
        Device = device;
        Type = type;
        Kernels = kernels;
        _workspace = new Workspace(device);
    }

    public Device Device { get; }

    /// <summary>The type of matrix products' operands. The residual stream, softmax and gradients stay fp32.</summary>
    public ScalarType Type { get; }

    public IKernels Kernels { get; }

    /// <summary>Null on a CPU, and if the driver does not answer.</summary>
    public Gpu? Gpu => Device.type == DeviceType.CUDA ? Gpu.At(Device.index) : null;

    /// <summary>The CUDA devices that libtorch sees.</summary>
    public static int GpuCount
    {
        get
        {
            LibTorch.Load();
            return cuda.is_available() ? cuda.device_count() : 0;
        }
    }

    /// <summary>How many tokens have gone forward through a model on this engine.</summary>
    public long Computed { get; set; }

    public Precision Precision => Type == ScalarType.BFloat16 ? Precision.Bf16 : Precision.Fp32;

    public static Engine Create(Settings settings)
    {
        LibTorch.Load();
        Threads.Count = settings.Threads ?? Threads.Default;
        Device device = ChooseDevice(settings.Device);
        bool onCpu = device.type == DeviceType.CPU;
        bool bf16 = settings.Dtype == Precision.Bf16;
        if (settings.Dtype == Precision.Auto)
        {
            bf16 = onCpu ? Bf16Gemm.HardwareIsFast : Gpu.At(device.index)?.HasBf16 ?? DeviceHasBf16(device);
        }

        IKernels kernels = onCpu && settings.CpuKernels ? SimdKernels(bf16) : new TensorKernels();
        return new Engine(device, bf16 ? ScalarType.BFloat16 : ScalarType.Float32, kernels);
    }

    /// <summary>A reused buffer of the compute type: see <see cref="Workspace.Get"/>.</summary>
    public Tensor Buffer(string name, long rows, long columns, int index = 0, ScalarType? type = null) =>
        _workspace.Get(name, index, rows, columns, type ?? Type);

    /// <summary>A reused fp32 buffer.</summary>
    public Tensor FloatBuffer(string name, long rows, long columns, int index = 0) =>
        _workspace.Get(name, index, rows, columns, ScalarType.Float32);

    /// <summary>See <see cref="Workspace.Constant"/>.</summary>
    public Tensor Constant(float[] values) => _workspace.Constant(values);

    /// <summary>
    /// Shares tensor operations among the CPU kernels' threads. <paramref name="operation"/> is called for each block
    /// of the rows of <paramref name="whole"/>, with a function that gives the same rows of any tensor.
    /// </summary>
    public void ByRows(Tensor whole, Action<Func<Tensor, Tensor>> operation)
    {
        long rows = whole.size(0);
        long block = Math.Max(1, BlockElements / whole.size(1));
        if (Kernels.SuitsGpu || rows <= block)
        {
            operation(tensor => tensor);
            return;
        }

        Threads.ForTensors((int)((rows + block - 1) / block), BlockElements, i =>
            operation(tensor => tensor.narrow(0, i * block, Math.Min(block, rows - (i * block)))));
    }

    /// <summary>Refuses a recipe key that asks for int8 where there are no kernels for it.</summary>
    public bool UsesInt8(Quantization quantization, string key)
    {
        if (quantization == Quantization.Int8 && Kernels.SuitsGpu)
        {
            throw new InputException(
                $"{key} is int8, which needs the CPU kernels. Set it to none, or set device=cpu and cpu_kernels=true.");
        }

        return quantization == Quantization.Int8;
    }

    /// <summary>Called between sampling and updating, where a GPU gets the memory of all buffers back.</summary>
    public void EndPhase()
    {
        if (Kernels.SuitsGpu)
        {
            _workspace.Release();
        }
    }

    public override string ToString() => $"{Device}, {Precision.ToString().ToLowerInvariant()}";

    public void Dispose()
    {
        _workspace.Dispose();
        (Kernels as IDisposable)?.Dispose();
        Threads.HandBack();
    }

    private static IKernels SimdKernels(bool bf16) =>
        (Vector512.IsHardwareAccelerated || Vector<float>.Count > 8, bf16) switch
        {
            (true, true) => new CpuKernels<Lanes512, ushort>(),
            (true, false) => new CpuKernels<Lanes512, float>(),
            (false, true) => new CpuKernels<Lanes, ushort>(),
            (false, false) => new CpuKernels<Lanes, float>(),
        };

    private static Device ChooseDevice(string name)
    {
        if (name == "cpu" || (name == "auto" && !cuda.is_available()))
        {
            return CPU;
        }

        var device = new Device(name is "auto" or "cuda" ? $"cuda:{Gpu.Preferred}" : name);
        int count = GpuCount;
        if (device.index >= count)
        {
            throw new InputException(
                $"device: {name} was asked for, but this libtorch sees {count} CUDA devices. Use device=cpu, or a "
                + "CUDA build of libtorch (docs/setup.md).");
        }

        return device;
    }

    /// <summary>Where the driver does not tell a GPU's generation, this times a product in each type.</summary>
    private static bool DeviceHasBf16(Device device)
    {
        double Seconds(ScalarType type)
        {
            using var scope = NewDisposeScope();
            Tensor a = ones([4096, 4096], type, device);
            a.mm(a)[0, 0].ToDoubles();
            long start = TimeProvider.System.GetTimestamp();
            a.mm(a)[0, 0].ToDoubles();
            return TimeProvider.System.GetElapsedTime(start).TotalSeconds;
        }

        return Seconds(ScalarType.BFloat16) * 1.3 < Seconds(ScalarType.Float32);
    }
}
