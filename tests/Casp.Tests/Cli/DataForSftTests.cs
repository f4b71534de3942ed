using Casp.Recipes;

namespace Casp.Tests.Cli;

/// <summary><c>casp data</c> with recipes, runs, and files that only <c>casp sft</c> can use.</summary>
public sealed class DataForSftTests : IDisposable
{
    private readonly TinyTask _task = new();

    public void Dispose() => _task.Dispose();

    [Fact]
    public void Prose_replies_are_shown_as_usable_for_sft()
    {
        string file = Repository.Fault("alpaca-prose.jsonl");

        Command data = Command.Succeed("data", file);

        Assert.Contains("assistant: ⟦Snow is frozen water.↵It falls in flakes.⟧", data.Out);
        Assert.Contains("2 problems, for sft", data.Out);
        Assert.Contains("only 'casp sft' can use", data.Error);
        Assert.Contains("has no answer", Command.Refuse("data", file, "--for", "train"));
    }

    [Fact]
    public void A_set_with_answers_is_still_refused_for_a_missing_one()
    {
        string file = _task.Folder.Write("a.csv", "question,answer,solution\na,1,It is one.\nb,2,It is two.\nc,,No.\n");

        Assert.Contains("the answer is empty", Command.Refuse("data", file));
        Assert.Contains("3 problems, for sft", Command.Succeed("data", file, "--for", "sft").Out);
    }

    [Fact]
    public void A_recipe_gives_the_data_the_model_and_the_prompt_and_a_file_replaces_its_data()
    {
        string recipe = _task.Folder.Write("r.yaml", "model: model\ndata: problems.jsonl\nprompt: {suffix: ' 4'}");
        string other = _task.Folder.Write("other.jsonl", """{"problem": "3", "answer": 2, "solution": "2"}""");

        Assert.Contains("sft (4 of 8 tokens trained): 11:4⟦1,1<end>⟧", Command.Succeed("data", recipe).Out);
        Assert.Contains("34⟦2<end>⟧", Command.Succeed("data", other, recipe).Out);
        Assert.Contains("34⟦2<end>⟧", Command.Succeed("data", recipe, "--data", other).Out);
    }

    [Fact]
    public void The_system_message_of_a_run_goes_only_to_rows_that_have_none()
    {
        string run = _task.Path("run");
        Command.Succeed("sft", _task.RecipeFile, "--out", run, "--steps", "1", "--set", "prompt.system=4 4");
        string own = File.ReadAllText(Repository.Fault("own-system.jsonl")).Trim();
        string mixed = _task.Folder.Write("mixed.jsonl", own + "\n" + """{"prompt": "1", "answer": "bug"}""");
        IEnumerable<string> Systems(params string[] more) =>
            Command.Succeed(["data", mixed, "--model", run, "--json", .. more]).Json.GetProperty("problems")
                .EnumerateArray().Select(problem => problem.GetProperty("prompt").GetString()!.Split('\n')[0]);
        bool Keeps(string command, string data, string folder)
        {
            Command.Succeed(command, _task.RecipeFile, "--model", run, "--data", data, "--out", _task.Path(folder));
            return Recipe.Load(_task.Path($"{folder}/recipe.yaml")).Settings.Prompt.KeepSystem;
        }

        Assert.Equal(["You label tickets.", "4 4"], Systems());
        Assert.Equal(["4 4", "4 4"], Systems("--set", "prompt.keep_system=false"));
        Assert.Equal(["3", "3"], Systems("--set", "prompt.system=3"));
        Assert.All(["train", "sft", "eval"], command => Assert.True(Keeps(command, mixed, command)));

        // An evaluation whose prompts have not changed must still match the one that is stored.
        Assert.False(Keeps("eval", _task.Data, "plain"));
    }
}
