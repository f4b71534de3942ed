namespace Casp.Tests.Cli;

/// <summary>Golds choose the verifier of a new run, but never change that of a stored one.</summary>
public sealed class ChosenVerifierTests : IDisposable
{
    private readonly TinyTask _task = new();

    [SkippableFact]
    public void A_run_that_was_stored_without_the_key_keeps_the_math_verifier()
    {
        SlowTests.Mark();
        string data = _task.Folder.Write("words.jsonl", """{"question": "1 2 :", "answer": "Lima"}""");
        string[] train = ["train", _task.RecipeFile, "--data", data, "--set", "rollout.prompts=1"];
        string Train(string run, params string[] more) =>
            Command.Succeed([.. train, "--out", _task.Path(run), .. more]).Error;

        Assert.Contains("verifier text, because", Train("new", "--steps", "1"));

        Train("old", "--steps", "1", "--set", "reader.choose_verifier=false");
        string recipe = _task.Path("old/recipe.yaml");
        string[] lines = File.ReadAllLines(recipe);
        File.WriteAllLines(recipe, lines.Where(line => !line.Contains("choose_verifier", StringComparison.Ordinal)));

        Assert.Contains("verifier math", Train("old", "--resume", "--steps", "2"));
        Assert.Contains("verifier math", Train("old", "--resume", "--steps", "3"));
    }

    public void Dispose() => _task.Dispose();
}
