namespace Casp.Testing;

/// <summary>Marks the tests that take many seconds each, which CI runs and a plain <c>dotnet test</c> skips.</summary>
internal static class SlowTests
{
    /// <summary>Skips the calling <c>SkippableFact</c> unless slow tests are wanted.</summary>
    public static void Mark() => Skip.IfNot(
        Environment.GetEnvironmentVariable("CI") == "true"
            || Environment.GetEnvironmentVariable("CASP_SLOW_TESTS") == "1",
        "This test is slow. Set CASP_SLOW_TESTS=1 to run it.");
}
