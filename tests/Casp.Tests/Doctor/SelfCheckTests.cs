using System.Diagnostics.CodeAnalysis;
using System.Reflection;
using System.Text.Json;
using Casp.Backend;
using Casp.Backend.Cpu;
using Casp.Cli;
using Casp.Cli.Commands;
using Casp.Cli.Output;
using Casp.Doctor;
using Casp.Models;
using Casp.Models.Blocks;
using Casp.Models.Families;
using static TorchSharp.torch;

namespace Casp.Tests.Doctor;

public class SelfCheckTests
{
    [Theory]
    [InlineData("portable")]
    [InlineData("tensors")]
    public void Every_family_passes_in_bf16_with_room_to_spare(string kernels)
    {
        using Engine engine = Engines.Create(kernels, bf16: true);

        ModelCheck[] checks = SelfCheck.Run(engine);

        Assert.Empty(Family.All.Select(family => family.Name).Except(checks.Select(check => check.Model)));
        Assert.All(checks, check => Assert.Null(check.Error));
        Assert.Empty(
            from check in checks
            from stage in check.Stages
            where !(stage.Difference < stage.Limit / 2)
            select (check.Model, stage));
    }

    [Fact]
    public void The_models_are_tiny_and_have_every_kind_of_block()
    {
        using Engine engine = Engines.Create();
        ModelConfig[] configs = [.. Family.All.Select(TinyModels.Config)];
        Type[] used =
        [
            .. configs.SelectMany(config => config.Build(null).Layers).SelectMany(layer => layer)
                .Select(residual => residual.Block.GetType()),
        ];

        Assert.All(configs, each => Assert.True(new Decoder(each, engine).Parameters.Sum(p => p.Length) < 200_000));
        Assert.Empty(
            typeof(Block).Assembly.GetTypes().Where(type => type.IsSubclassOf(typeof(Block)) && !type.IsAbstract)
                .Except(used));
    }

    /// <summary>bf16 has the wider limits, and so needs the larger fault.</summary>
    [Theory]
    [InlineData(nameof(IKernels.Project), "output", "sampling")]
    [InlineData(nameof(IKernels.Normalize), "output", "sampling")]
    [InlineData(nameof(IKernels.Gate), "output", "sampling")]
    [InlineData(nameof(IKernels.Rotate), "output", "sampling")]
    [InlineData(nameof(IKernels.AttendCached), "output", "sampling")]
    [InlineData(nameof(IKernels.Attend), "output", "gradient")]
    [InlineData(nameof(IKernels.AttendBackward), "dHeads", "gradient")]
    [InlineData(nameof(IKernels.GateBackward), "dInput", "gradient")]
    [InlineData(nameof(IKernels.NormalizeBackward), "dInput", "gradient")]
    [InlineData(nameof(IKernels.RotateBackward), "gradient", "gradient")]
    [InlineData(nameof(IKernels.MultiplyPeaked), "target", "gradient")]
    [InlineData(nameof(IKernels.Differentiate), "logits", "gradient")]
    [InlineData(nameof(IKernels.Convolve), "output", "gradient")]
    [InlineData(nameof(IKernels.ConvolveBackward), "gradient", "gradient")]
    [InlineData(nameof(IKernels.Delta), "output", "gradient")]
    [InlineData(nameof(IKernels.DeltaBackward), "dHeads", "gradient")]
    [InlineData(nameof(IKernels.Update), "variance", "update")]
    [InlineData(nameof(IKernels.Update), "copy", "update")]
    public void A_wrong_kernel_fails_its_stage(string kernel, string result, string stage)
    {
        bool recurrent = kernel.StartsWith("Delta", StringComparison.Ordinal)
            || kernel.StartsWith("Convolve", StringComparison.Ordinal);
        foreach (bool bf16 in result == "copy" ? [true] : (bool[])[false, true])
        {
            using Engine engine = Faulty.Engine(kernel, result, bf16 ? 0.5 : 0.99, bf16);

            ModelCheck check = SelfCheck.Run(engine, recurrent ? new Qwen35() : new Llama(), null);

            Assert.Null(check.Error);
            Assert.False(check.Stages.Single(each => each.Name == stage).Passed, $"{engine} passed.");
        }
    }

    [Fact]
    public void The_command_fails_and_names_the_families_that_use_a_wrong_kernel()
    {
        using StringWriter output = new();
        var doctor = new DoctorCommand
        {
            CreateEngine = _ => Faulty.Engine(nameof(IKernels.ConvolveBackward), "gradient", double.NaN, bf16: false),
        };

        var failure = Assert.Throws<CheckFailedException>(
            () => doctor.Run(doctor.Parse("--json"), new Terminal(output, TextWriter.Null), default));

        JsonElement json = JsonElement.Parse(output.ToString());
        string?[] failed =
        [
            .. json.GetProperty("checks").EnumerateArray().Where(check => !check.GetProperty("passed").GetBoolean())
                .Select(check => check.GetProperty("model").GetString()),
        ];
        Assert.False(json.GetProperty("passed").GetBoolean());
        Assert.Contains("lfm2", failed);
        Assert.DoesNotContain("llama", failed);
        Assert.Contains($"failed for {failed.Length} of", failure.Message);
    }

    [Fact]
    public void A_kernel_that_throws_is_a_finding()
    {
        using Engine engine = Faulty.Engine(nameof(IKernels.AttendBackward), "no such parameter", 1, bf16: false);

        ModelCheck check = SelfCheck.Run(engine, new Llama(), null);

        Assert.False(check.Passed);
        Assert.NotNull(check.Error);
        Assert.Equal(["sampling", "draws"], check.Stages.Select(stage => stage.Name));
    }

    /// <summary>The SIMD kernels, except that one of them scales one of its results.</summary>
    [SuppressMessage("Performance", "CA1852", Justification = "Its proxy extends it.")]
    internal class Faulty : DispatchProxy
    {
        private IKernels? _right;
        private (string Kernel, string Result, double Factor) _fault;

        public static Engine Engine(string kernel, string result, double factor, bool bf16)
        {
            using Engine right = Engines.Create(bf16: bf16);
            IKernels kernels = Create<IKernels, Faulty>();
            var proxy = (Faulty)kernels;
            (proxy._right, proxy._fault) = (right.Kernels, (kernel, result, factor));
            return new Engine(CPU, right.Type, kernels);
        }

        protected override object? Invoke(MethodInfo? targetMethod, object?[]? args)
        {
            object? returned = targetMethod!.Invoke(_right, args);
            if (targetMethod.Name == _fault.Kernel)
            {
                int index = targetMethod.GetParameters().Single(each => each.Name == _fault.Result).Position;
                (args![index] as Tensor)?.ScaleInPlace(_fault.Factor);
            }

            return returned;
        }
    }
}
