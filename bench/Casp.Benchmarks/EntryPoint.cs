using System.CommandLine;
using Casp.Benchmarks.Memory;
using Casp.Benchmarks.RealText;
using Casp.Benchmarks.Steps;

namespace Casp.Benchmarks;

internal static class EntryPoint
{
    private static int Main(string[] args)
    {
        RootCommand root = new("Measures Casp's speed and memory.")
        {
            new StepBenchmark(),
            new TextBenchmark(),
            new PeerBenchmark(),
            new BusyBenchmark(),
            new DistinctBenchmark(),
            new ProductBenchmark(),
            new FamilyBenchmark(),
            new HeadBenchmark(),
            new ScaleBenchmark(),
            new MemoryBenchmark(),
            new ShardBenchmark(),
            new VerifierBenchmark(),
        };
        try
        {
            return root.Parse(args).Invoke(new InvocationConfiguration
            {
                EnableDefaultExceptionHandler = false,
                ProcessTerminationTimeout = null,
            });
        }
        catch (InputException e)
        {
            Console.Error.WriteLine(e.Message);
            return 2;
        }
    }
}
