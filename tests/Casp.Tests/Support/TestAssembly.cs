using System.Runtime.CompilerServices;
using Casp.Backend;

// Tests count live tensors and measure the process's memory, and libtorch uses every core by itself.
[assembly: CollectionBehavior(DisableTestParallelization = true)]

namespace Casp.Testing;

internal static class TestAssembly
{
    [ModuleInitializer]
    internal static void LoadLibTorch() => LibTorch.Load();
}
