using System.Runtime.InteropServices;
using Casp.Backend;
using Casp.Recipes;
using TorchSharp;

namespace Casp.Cli;

/// <summary>What <c>casp --version</c> prints.</summary>
internal static class Versions
{
    public static string Describe()
    {
        using var engine = Engine.Create(new Settings());
        return $"casp {typeof(Versions).Assembly.GetName().Version!.ToString(3)}\n"
            + $"libtorch {torch.__version__} through TorchSharp {typeof(torch).Assembly.GetName().Version!.ToString(3)}\n"
            + $"device: {engine}, {torch.get_num_threads()} threads\n"
            + $"{RuntimeInformation.FrameworkDescription} on {RuntimeInformation.RuntimeIdentifier}";
    }
}
