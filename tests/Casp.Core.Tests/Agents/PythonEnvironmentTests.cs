using System.Text.Json;
using Casp.Agents;
using Casp.Core.Tests.Tools;
using Casp.Environments;
using Casp.Problems;
using Casp.Recipes;
using Casp.Verifiers;
using static Casp.Core.Tests.Agents.Episodes;

namespace Casp.Core.Tests.Agents;

public sealed class PythonEnvironmentTests : IDisposable
{
    private const string Source = """"
        import os, random, sqlite3, threading

        meeting = threading.Barrier(4)

        class Guess:
            def __init__(self):
                self.db = sqlite3.connect(":memory:")

            def reset(self, top=10**9, **row):
                self.secret, self.tries = random.randrange(top), 0
                return f" {row['prompt'][0]['content']} {self.secret}"

            @property
            def left(self):
                return 3 - self.tries

            def roll(self) -> int:
                """Rolls."""
                return random.randrange(10**9)

            async def ask(self, n: int):
                """Asks.

                Args:
                    n: A number.
                """
                self.tries += 1
                return 10 // n

            def meet(self):
                """Waits for the others."""
                meeting.wait(20)
                return self.db.execute("SELECT 7").fetchone()

            def die(self):
                """Dies."""
                os._exit(3)

            async def get_reward(self):
                return self.left / 4

        class Idle:
            def reset(self, seed):
                return seed

        kinds = {"guess": Guess, "idle": Idle}

        def seen(prompts, completions, environments, **_):
            assert prompts[0][0]["content"].startswith("Play. Play. ")
            assert [turn["role"] for turn in completions[0]] == ["assistant", "tool", "assistant"]
            assert completions[0][0]["tool_calls"][0]["function"] == {"name": "ask", "arguments": {"n": 5}}
            return [each.left for each in environments]

        def connected(completions, environments, **_):
            return [each.db.total_changes for each in environments]
        """";

    private readonly TempFolder _folder = new();

    private string File => field ??= _folder.WritePython(Source);

    public void Dispose() => _folder.Dispose();

    [SkippableFact]
    public void Methods_are_tools_and_an_episode_has_its_problems_random_numbers()
    {
        using AgentSetup agent = Open($"tools.environment={File}:Guess");
        EpisodeState[] starts = [agent.Start(), agent.Start(), agent.Start(new Problem("2", "Play.", ""))];

        Transcript[] ends =
        [
            .. starts.Select(start => agent.Play(
                start, Call("roll"), Call("ask", new { n = 5 }), Call("ask", new { n = 0 }), Say("Done")).Transcript!),
        ];

        Assert.Equal(
            ["ask", "die", "meet", "roll"],
            starts[0].Tools.Select(tool => tool.GetProperty("function").GetProperty("name").GetString()));
        Assert.EndsWith("""return":{"type":"integer"}}}""", starts[0].Tools[3].GetRawText());
        Assert.Equal($"{ends[0]}", $"{ends[1]}");
        Assert.NotEqual(ends[0].Opening, ends[2].Opening);
        Assert.Matches("← 2\n.*\n← {'error': '.* by zero'}\nDone$", $"{ends[0]}");
        Assert.Equal((0.25, 1, Ending.Replied), (ends[0].Reward!.Value, ends[0].FailedCalls, ends[0].Ending));
    }

    [SkippableFact]
    public async Task Instances_run_side_by_side_and_a_process_that_dies_is_replaced()
    {
        using AgentSetup agent = Open($"tools.environment={File}:Guess");
        EpisodeState[] starts = [.. Enumerable.Range(0, 4).Select(_ => agent.Start())];

        EpisodeState[] met =
            await Task.WhenAll(starts.Select(start => agent.Runner.AnswerAsync(start, Call("meet"), false, default)));

        Assert.All(met, state => Assert.Equal("(7,)", state.Rounds[0].Results[0].Text));
        Assert.Contains("exit code 3", agent.Play(met[0], Call("die")).Transcript!.Fault);
        Assert.Equal(Ending.Crashed, agent.Play(met[1], Say("Done")).Transcript!.Ending);
        Assert.Equal(0.75, agent.Whole(Say("Done")).Reward);
    }

    [SkippableFact]
    public void Reward_functions_get_the_turns_and_a_copy_of_each_environment()
    {
        using AgentSetup agent = Open($"tools.environment={File}:Guess");
        Verdict Grade(string function)
        {
            Recipe recipe = agent.Complete(Keys($"reward.functions={File}:{function}"), hasOwnVerifier: false);
            using var verifier = new BuiltInVerifiers(recipe) { Log = _ => { } };
            Transcript episode = agent.Whole(Call("ask", new { n = 5 }), Say("Done"));
            return new Grader(verifier).Grade([new(Puzzle, episode.Reply) { Transcript = episode }], default)[0];
        }

        Assert.Equal(2, Grade("seen").Reward);
        Assert.Contains("db cannot be copied", Assert.Throws<InputException>(() => Grade("connected")).Message);
    }

    [SkippableFact]
    public void A_column_picks_from_a_dictionary_and_the_rows_columns_reach_reset()
    {
        using AgentSetup agent = Open($"tools.environment={File}:kinds");
        Problem With(string row) =>
            new("1", "Go", "") { Fields = JsonSerializer.Deserialize<Dictionary<string, JsonElement>>(row)! };

        Assert.Equal(" Go 0", agent.Start(With("""{"environment": "guess", "top": 1}""")).Opening);
        Assert.Equal("12", agent.Start(With("""{"environment": "idle", "seed": 12, "other": 1}""")).Opening);
        Assert.Contains(
            "has 'chess', which is none of",
            Assert.Throws<InputException>(() => agent.Try(With("""{"environment": "chess"}"""), default)).Message);
    }

    [SkippableTheory]
    [InlineData("class Game:\n def reset(self): pass", "Gam", "classes with reset() are: Game")]
    [InlineData("class Game: pass", "Game", "has no method reset()")]
    [InlineData("class Game:\n def reset(self): pass\n def close(self): pass", "Game", "close cannot be a tool")]
    [InlineData("import nothing_of_this_name", "Game", "cannot be imported")]
    public void A_class_that_cannot_be_used_is_refused_by_its_cause(string source, string name, string cause)
    {
        string file = _folder.WritePython(source);

        Assert.Contains(cause, Assert.Throws<InputException>(() => Open($"tools.environment={file}:{name}")).Message);
    }
}
