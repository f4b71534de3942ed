using System.Globalization;
using System.Reflection;
using Casp.Backend;
using Casp.Backend.Cpu;
using Casp.Backend.Tensors;
using Casp.Doctor;
using Casp.Models.Families;
using TorchSharp;
using static TorchSharp.torch;

namespace Casp.GpuTests;

/// <summary>The simulator catches mistakes that pass on a CPU.</summary>
public sealed class SimulatorTests
{
    [SkippableTheory]
    [InlineData("a weight left on the host", "found cuda and cpu")]
    [InlineData("a weight on the other GPU", "found cuda:0 and cuda:1")]
    [InlineData("a buffer taken to be zero", "not finite")]
    public void A_planted_mistake_fails_the_doctor(string mistake, string finding)
    {
        SimulatedGpu.Reset();
        Tensor Spoiled(Tensor weight) => (mistake, weight.device_type) switch
        {
            ("a weight left on the host", _) => weight.cpu(),
            (_, DeviceType.CPU) => weight,
            ("a weight on the other GPU", _) => weight.to(new Device("cuda:1")),
            _ => empty_like(weight).AddInPlace(weight),
        };

        ModelCheck Check(Device device)
        {
            using var scope = NewDisposeScope();
            IKernels kernels = DispatchProxy.Create<IKernels, Planted>();
            ((Planted)kernels).Spoil = Spoiled;
            using var engine = new Engine(device, ScalarType.Float32, kernels);
            return SelfCheck.Run(engine, new Qwen2(), null);
        }

        Assert.True(Check(CPU).Passed);
        Assert.Contains(finding, Check(new Device("cuda:0")).Error);
    }

    [SkippableFact]
    public void The_host_may_not_read_a_tensor_on_the_device()
    {
        SimulatedGpu.Reset();
        using Tensor onDevice = ones([4], ScalarType.Float32, CUDA), onHost = onDevice.cpu();
        static string Rights(ulong address) => File.ReadLines("/proc/self/maps").Select(line => line.Split(' '))
            .First(words => ulong.Parse(words[0].Split('-')[1], NumberStyles.HexNumber, null) > address)[1];

        Assert.Equal([1, 1, 1, 1], onHost.ToDoubles());
        Assert.Equal("---p", Rights(SimulatedGpu.Address(onDevice)));
        Assert.Equal("rw-p", Rights(SimulatedGpu.Address(onHost)));
    }

    [SkippableFact]
    public void Launches_bytes_and_waits_are_counted_and_views_are_free()
    {
        SimulatedGpu.Reset();
        using var scope = NewDisposeScope();
        Tensor a = ones([64, 32], ScalarType.Float32, CUDA);
        SimulatedGpu.Reset();
        long live = SimulatedGpu.LiveBytes;

        a.t().narrow(1, 0, 64).mm(a).cpu();

        const int Input = 4 * 64 * 32, Output = 4 * 32 * 32;
        Assert.Equal(new Counts(2, (2 * Input) + (3 * Output), 1, live + Output), SimulatedGpu.Counts);
    }

    /// <summary>The tensor kernels, with the weight of each norm replaced.</summary>
    public class Planted : DispatchProxy
    {
        private readonly IKernels _kernels = new TensorKernels();

        internal Func<Tensor, Tensor> Spoil { get; set; } = weight => weight;

        protected override object? Invoke(MethodInfo? targetMethod, object?[]? args)
        {
            if (targetMethod!.Name == nameof(IKernels.Normalize))
            {
                args![1] = Spoil((Tensor)args[1]!);
            }

            return targetMethod.Invoke(_kernels, BindingFlags.DoNotWrapExceptions, null, args, null);
        }
    }
}
