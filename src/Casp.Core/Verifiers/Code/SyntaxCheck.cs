using System.Text;

namespace Casp.Verifiers.Code;

/// <summary>Asks Python whether tests compile. One process serves a whole file of problems, then ends.</summary>
internal sealed class SyntaxCheck
{
    private static readonly TimeSpan Linger = TimeSpan.FromSeconds(2);

    private readonly Lock _gate = new();
    private HarnessProcess? _python;

    /// <summary>What is wrong with the source; empty if nothing is.</summary>
    public string Error(Sandbox sandbox, string source)
    {
        lock (_gate)
        {
            if (_python is null)
            {
                _python = sandbox.Start(PythonInstall.Syntax);
                _ = Task.Delay(Linger).ContinueWith(_ => Release(), TaskScheduler.Default);
                _python.Receive("K");
            }

            _python.Send('P', Encoding.UTF8.GetBytes(source));
            return _python.Receive("E").Text;
        }
    }

    private void Release()
    {
        lock (_gate)
        {
            _python?.Dispose();
            _python = null;
        }
    }
}
