using System.Runtime.CompilerServices;
using Casp.Backend;
using Casp.Backend.Cpu;

namespace Casp.Testing;

internal static class TestAssembly
{
    /// <summary>
    /// Tests run side by side, and on a busy machine libtorch's threads wait for each other far longer than these small
    /// models take. So tests and their processes compute on one thread, unless they ask for more.
    /// </summary>
    [ModuleInitializer]
    internal static void LoadLibTorch()
    {
        LibTorch.Load();
        Environment.SetEnvironmentVariable("OMP_NUM_THREADS", "1");
        Threads.Count = Threads.Default = 1;
    }
}
