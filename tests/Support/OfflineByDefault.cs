using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;

namespace Casp.Testing;

/// <summary>Keeps tests and their processes from the real hub, and from the user's cache and keys.</summary>
internal static class OfflineByDefault
{
    [ModuleInitializer]
    [SuppressMessage("Usage", "CA2255", Justification = "It must run before any test of the assembly.")]
    public static void Apply()
    {
        string[] inherited =
        [
            "HF_TOKEN", "HUGGING_FACE_HUB_TOKEN", "HF_TOKEN_PATH", "HF_HUB_CACHE", "HUGGINGFACE_HUB_CACHE",
            "HF_ENDPOINT", "OPENAI_API_KEY", "HTTP_PROXY", "http_proxy", "ALL_PROXY", "all_proxy",
        ];
        Array.ForEach(inherited, name => Environment.SetEnvironmentVariable(name, null));
        Environment.SetEnvironmentVariable("HF_HUB_OFFLINE", "1");
        Environment.SetEnvironmentVariable(
            "HF_HOME", Path.Combine(Path.GetTempPath(), $"casp-test-{Guid.NewGuid():N}"));
    }
}
