using System.Text.Json;
using Casp.Models;
using Casp.Recipes;

namespace Casp.Testing;

/// <summary>
/// An untrained model of 19,000 weights, and a task that it can learn in seconds: given "a b :", end with a.
/// </summary>
internal sealed class TinyTask : IDisposable
{
    public TinyTask(int context = 128)
    {
        new ScratchModel(
            ["1", "2", "3", "4", ":", ","])
        { Layers = 2, Width = 32, Inner = 48, Heads = 2, Deviation = 0.1, Context = context }
            .Write(Model, seed: 1);
        Folder.Write("problems.jsonl", string.Concat(
            from a in Enumerable.Range(1, 4)
            from b in Enumerable.Range(1, 4)
            select JsonSerializer.Serialize(
                new { id = $"{a}{b}", problem = $"{a} {b} :", answer = $"{a}", solution = $"{b},{a}" }) + "\n"));
    }

    public TempFolder Folder { get; } = new();

    public string Model => Folder.Path("model");

    public string Data => Folder.Path("problems.jsonl");

    /// <summary>Three small steps in fp32.</summary>
    public Recipe Recipe => Recipe.Default
        .With("model", Model)
        .With("data", Data)
        .With("dtype", "fp32")
        .With("steps", 3)
        .With("rollout.prompts", 6)
        .With("rollout.max_tokens", 3)
        .With("optimizer.learning_rate", 2e-3);

    /// <summary>
    /// The same settings in a file, for the command line. Keys that depend on the method are left out.
    /// </summary>
    public string RecipeFile => Folder.Write("tiny.yaml", """
        model: model
        data: problems.jsonl
        dtype: fp32
        steps: 3
        rollout: {prompts: 6, max_tokens: 3}
        optimizer: {learning_rate: 2e-3}
        """);

    public string Path(string relative) => Folder.Path(relative);

    public void Dispose() => Folder.Dispose();
}
