using System.Text;
using Casp.Problems;

namespace Casp.Core.Tests.Problems;

/// <summary>Writes data files and reads them back.</summary>
public abstract class DataFileTests : IDisposable
{
    private protected TempFolder Folder { get; } = new();

    public void Dispose()
    {
        Folder.Dispose();
        GC.SuppressFinalize(this);
    }

    private protected static string Fixture(string name) =>
        Repository.Path($"tests/Casp.Core.Tests/Problems/Fixtures/{name}");

    private protected static IEnumerable<(string, string)> Pairs(ProblemFile file) =>
        file.Problems.Select(problem => (problem.Messages[^1].Content, problem.Answer));

    private protected ProblemFile Read(string name, byte[] content, DataOptions? options = null)
    {
        File.WriteAllBytes(Folder.Path(name), content);
        return Assert.Single(ProblemReader.ReadFiles([Folder.Path(name)], options ?? new()));
    }

    private protected ProblemFile Read(string name, string content, DataOptions? options = null) =>
        Read(name, Encoding.UTF8.GetBytes(content), options);

    private protected Problem One(string json, DataOptions? options = null) =>
        Assert.Single(Read("a.jsonl", json, options).Problems);

    private protected string Refusal(string name, byte[] content, DataOptions? options = null) =>
        Assert.Throws<InputException>(() => Read(name, content, options)).Message;

    private protected string Refusal(string name, string content, DataOptions? options = null) =>
        Refusal(name, Encoding.UTF8.GetBytes(content), options);
}
