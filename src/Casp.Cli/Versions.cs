using System.Runtime.InteropServices;
using Casp.Backend;
using Casp.Backend.Cpu;
using Casp.Recipes;
using TorchSharp;

namespace Casp.Cli;

/// <summary>What <c>casp --version</c> prints.</summary>
internal static class Versions
{
    public static string Describe()
    {
        using var engine = Engine.Create(new Settings());
        return $"casp {Of(typeof(Versions))}\n"
            + $"libtorch {LibTorch.Description} through TorchSharp {Of(typeof(torch))}\n"
            + $"device: {engine}, {Threads.Count} threads\n"
            + $"{RuntimeInformation.FrameworkDescription} on {RuntimeInformation.RuntimeIdentifier}";
    }

    private static string Of(Type type) => type.Assembly.GetName().Version!.ToString(3);
}
