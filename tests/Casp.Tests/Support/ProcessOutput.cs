using System.Diagnostics;
using System.Text;

namespace Casp.Testing;

/// <summary>Lets a test act on what a process has said, and not after some time that it hopes is enough.</summary>
internal static class ProcessOutput
{
    /// <summary>Reads standard error up to the end of the next line that holds this text.</summary>
    public static async Task<string> ReadErrorUpTo(this Process process, string text)
    {
        var read = new StringBuilder();
        while (await process.StandardError.ReadLineAsync().WaitAsync(TimeSpan.FromMinutes(5)) is string line)
        {
            read.AppendLine(line);
            if (line.Contains(text, StringComparison.Ordinal))
            {
                return read.ToString();
            }
        }

        throw new EndOfStreamException($"The process never said '{text}': {read}");
    }
}
