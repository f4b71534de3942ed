using Casp.Problems;
using Casp.Testing;
using Casp.Training;
using Casp.Verifiers;

namespace Casp.Tests.Runs;

public sealed class RunFolderTests : IDisposable
{
    private readonly TinyTask _task = new();

    private SavedRun Run => new(_task.Path("run"));

    private string[] Train => ["train", _task.RecipeFile, "--out", Run.Root, "--set", "checkpoint.every=1"];

    [Theory]
    [InlineData("model.safetensors", "flip")]
    [InlineData("optimizer.safetensors", "cut")]
    [InlineData("optimizer.safetensors", "delete")]
    [InlineData("state.json", "delete")]
    [InlineData("state.json", "cut")]
    [InlineData("state.json", "renumber")]
    [InlineData("state.json", "{}")]
    [InlineData("state.json", "[1]")]
    public void ADamagedCheckpointGivesWayToTheOneBefore(string file, string damage)
    {
        Command.Succeed(Train);
        string path = Run.Checkpoint(3, file);
        byte[] whole = File.ReadAllBytes(path), weights = File.ReadAllBytes(Run.Path("model/model.safetensors"));
        Action act = damage switch
        {
            "flip" => () => File.WriteAllBytes(path, [.. whole[..^1], (byte)(whole[^1] ^ 1)]),
            "cut" => () => File.WriteAllBytes(path, whole[..(whole.Length / 2)]),
            "delete" => () => File.Delete(path),
            "renumber" => () => Edit(path, "\"data_position\": 18", "\"data_position\": 19"),
            _ => () => File.WriteAllText(path, damage),
        };
        act();

        string log = Command.Succeed([.. Train, "--resume"]).Error;
        Assert.Contains("step-000003 is damaged", log, StringComparison.Ordinal);
        Assert.Contains("Going on from step 2.", log, StringComparison.Ordinal);
        Assert.Equal(weights, File.ReadAllBytes(Run.Path("model/model.safetensors")));
        Assert.Equal(whole, File.ReadAllBytes(path));
    }

    [Fact]
    public void ADamagedCheckpointDoesNotPushOutAGoodOne()
    {
        Command.Succeed(Train);
        File.Delete(Run.Checkpoint(3, "model.safetensors"));
        Command.Succeed("train", "--out", Run.Root, "--resume", "--steps", "4", "--set", "checkpoint.every=4");
        Assert.Equal([2, 4], Run.Checkpoints);
    }

    [Fact]
    public void CheckpointsThatCannotBeUsedAreLeftAsTheyAre()
    {
        Command.Succeed(Train);
        Edit(Run.Checkpoint(3, "state.json"), "\"format\": 1", "\"format\": 2");
        Assert.Contains("upgrade", Command.Refuse([.. Train, "--resume"]), StringComparison.Ordinal);
        Array.ForEach([2, 3], step => File.Delete(Run.Checkpoint(step, "state.json")));
        Assert.Contains("Every checkpoint", Command.Refuse([.. Train, "--resume"]), StringComparison.Ordinal);
        Assert.Equal([2, 3], Run.Checkpoints);
        Assert.Equal(3, Run.Steps);
    }

    [Fact]
    public void TheNewestAndTheBestAreKept()
    {
        // Validation is scored here, so that the best step is neither among the newest nor a regular checkpoint.
        var recipe = _task.Recipe.With("steps", 8).With("checkpoint.every", 2)
            .With("validation.data", _task.Data).With("validation.every", 1);
        var verifier = new PeakVerifier();
        new Trainer(recipe) { Verifier = verifier, OnStep = record => verifier.IsPeak = record.Step == 2 }.Train(
            Run.Root);
        Assert.Equal([3, 6, 8], Run.Checkpoints);
    }

    [Fact]
    public void NothingIsOverwrittenUnasked()
    {
        Command.Succeed(Train);
        string metrics = File.ReadAllText(Run.Path("metrics.jsonl"));
        Assert.Contains("--resume", Command.Refuse(Train), StringComparison.Ordinal);
        Assert.Contains(
            "made by 'casp train'", Command.Refuse(["sft", .. Train[1..], "--resume"]), StringComparison.Ordinal);
        Assert.Contains("at step 3", Command.Refuse([.. Train, "--resume", "--steps", "2"]), StringComparison.Ordinal);
        Assert.Contains(
            "other files", Command.Refuse("train", _task.RecipeFile, "--out", _task.Model), StringComparison.Ordinal);
        Assert.Equal(metrics, File.ReadAllText(Run.Path("metrics.jsonl")));
    }

    [Fact]
    public void ASecondProcessIsRefused()
    {
        Command? second = null;
        new Trainer(_task.Recipe) { OnStep = _ => second ??= Command.Spawn(Command.StartInfo([.. Train, "--resume"])) }
            .Train(Run.Root);
        Assert.Equal(2, second!.Exit);
        Assert.Contains("Another process is writing", second.Error, StringComparison.Ordinal);
        Assert.Equal(3, Run.Steps);
    }

    [Fact]
    public void AChangeIsNamedButAMoveIsNone()
    {
        Command.Succeed(Train);
        string moved = _task.Folder.Write("elsewhere/problems.jsonl", File.ReadAllText(_task.Data));
        Command.Succeed([.. Train, "--resume", "--data", moved, "--steps", "4", "--set", "rollout.batch=5"]);

        Edit(moved, "\"answer\":\"4\"", "\"answer\":\"3\"");
        string error = Command.Refuse([.. Train, "--resume", "--data", moved, "--seed", "5"]);
        Assert.Contains("the training data has changed", error, StringComparison.Ordinal);
        Assert.Contains("seed was 0 and is now 5", error, StringComparison.Ordinal);
        error = Command.Refuse([.. Train, "--resume", "--model", Run.Path("model")]);
        Assert.Contains("the model has changed", error, StringComparison.Ordinal);
    }

    public void Dispose() => _task.Dispose();

    private static void Edit(string path, string old, string text) =>
        File.WriteAllText(path, File.ReadAllText(path).Replace(old, text, StringComparison.Ordinal));

    private sealed class PeakVerifier : IVerifier
    {
        public bool IsPeak { get; set; }

        public Verdict Verify(Problem problem, string response) => new(IsPeak);
    }
}
