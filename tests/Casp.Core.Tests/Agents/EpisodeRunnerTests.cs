using System.Text.Json;
using Casp.Agents;
using Casp.Chat;
using Casp.Core.Tests.Chat;
using Casp.Environments;
using Casp.Evaluation;
using Casp.Problems;
using Casp.Recipes;
using Casp.Verifiers;
using Microsoft.Extensions.AI;
using static Casp.Core.Tests.Agents.Episodes;

namespace Casp.Core.Tests.Agents;

public sealed class EpisodeRunnerTests
{
    private readonly Lock _lock = new();
    private int _open;
    private int _mostOpen;

    [Fact]
    public void A_game_answers_in_text_until_it_is_done_and_its_transcript_can_be_stored()
    {
        using AgentSetup agent = Open(() => new Sum(this));

        Transcript game = agent.Whole(Say("4"), Call("undo"), Call("fly"), Say("10"));
        string stored = JsonSerializer.Serialize(game, StoredFormat.Compact);

        Assert.Equal(
            "←  Reach 10.\n4\n← 4\n→ undo {}\n← 0\n→ fly {}\n← {'error': 'Tool fly not found.'}\n10\n← 10", $"{game}");
        Assert.Equal("4 turns, 2 calls (1 failed), ended by the environment", game.Summary);
        Assert.Equal((1.0, 0), (game.Reward!.Value, _open));
        Assert.Equal("Play. Reach 10.", agent.Start().Posed().Messages[0].Content);
        Assert.Equal($"{game}", $"{JsonSerializer.Deserialize<Transcript>(stored, StoredFormat.Compact)}");
        Assert.Contains("\"ending\":\"done\"", stored);
        Assert.Equal("environment", agent.Complete(Recipe.Default, hasOwnVerifier: false).Settings.Verifier);
        Assert.Null(agent.Complete(Recipe.Default, hasOwnVerifier: true).Settings.Verifier);
    }

    [Fact]
    public void The_last_turn_still_counts_but_its_calls_are_not_run()
    {
        using AgentSetup agent = Open(() => new Sum(this), "tools.max_rounds=1");

        Assert.Equal(1, agent.Whole(Say("4"), Say("6")).Reward);
        Assert.Equal("2 turns, 0 calls, out of rounds", agent.Whole(Say("4"), Say("5")).Summary);
        Assert.Equal("2 turns, 0 calls, out of rounds", agent.Whole(Say("4"), Call("undo")).Summary);
    }

    [Theory]
    [InlineData("four", "FormatException")]
    [InlineData("hang", "did not answer in 0.5 s")]
    public void A_crashed_episode_gets_no_score_and_its_verifier_is_not_asked(string move, string cause)
    {
        using AgentSetup agent = Open(() => new Sum(this), move == "hang" ? "tools.timeout_seconds=0.5" : "seed=0");
        using var verifier = new BuiltInVerifiers(Keys("verifier=exact"));
        Transcript crashed = agent.Whole(Say(move));

        Verdict verdict = new Grader(verifier).Grade([new(Puzzle, "") { Transcript = crashed }], default)[0];

        Assert.Equal((Ending.Crashed, true, 0), (crashed.Ending, verdict.Unscored, _open));
        Assert.Contains(cause, verdict.Reason);
    }

    [Fact]
    public void An_environment_that_only_crashes_is_refused()
    {
        using AgentSetup agent = Open(() => new Sum(this));
        Assert.All(Enumerable.Range(0, 8), _ => agent.Whole(Say("four")));

        Assert.Contains("crashed in all 8", Assert.Throws<InputException>(agent.Runner.EndBatch).Message);
        agent.Whole(Say("10"));
        agent.Runner.EndBatch();
    }

    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    public async Task Branches_replay_their_past_within_the_limit_on_instances(int most)
    {
        using AgentSetup agent = Open(() => new Sum(this), $"tools.max_environments={most}");
        EpisodeState trunk = agent.Play(agent.Start(), Say("7"), Call("undo"), Say("2"));

        EpisodeState[] branches = await Task.WhenAll(
            Enumerable.Range(0, 6).Select(move => agent.Runner.AnswerAsync(trunk, Say($"{move}"), false, default)));
        double?[] rewards = [.. branches.Select((each, n) => agent.Play(each, Say($"{8 - n}")).Transcript!.Reward)];
        agent.Runner.EndBatch();

        Assert.Equal(["2", "3", "4", "5", "6", "7"], branches.Select(branch => branch.Rounds[^1].Observation));
        Assert.All(rewards, reward => Assert.Equal(1, reward));
        Assert.Equal((0, most), (_open, _mostOpen));
    }

    [Fact]
    public void A_branch_of_an_environment_that_does_not_repeat_itself_crashes()
    {
        int made = 0;
        using AgentSetup agent = Open(() => new Sum(this) { Total = made++ });
        EpisodeState trunk = agent.Play(agent.Start(), Say("1"));

        Assert.Null(agent.Play(trunk, Say("1")).Transcript);
        Assert.Contains("differently", agent.Play(trunk, Say("2")).Transcript!.Fault);
    }

    [Fact]
    public async Task Functions_that_block_run_side_by_side()
    {
        using var all = new Barrier(8);
        AIFunction meet = AIFunctionFactory.Create(() => new { met = all.SignalAndWait(20_000) }, "meet");
        using var agent = new AgentSetup(new Settings(), _ => { }, default, [meet]);

        EpisodeState[] met = await Task.WhenAll(
            Enumerable.Range(0, 8).Select(_ => agent.Runner.AnswerAsync(agent.Start(), Call("meet"), false, default)));

        Assert.All(met, state => Assert.Equal("""{"met":true}""", state.Rounds[0].Results[0].Text));
    }

    [Fact]
    public void The_environments_reward_is_added_to_another_once()
    {
        using AgentSetup agent = Open(() => new Sum(this));
        var request = new RewardRequest(new Problem("1", "?", "10"), "10") { Transcript = agent.Whole(Say("10")) };
        double Reward(string key)
        {
            using var verifier = new BuiltInVerifiers(Keys(key));
            double reward = double.NaN;
            new Grader(verifier).GradeWhile(submit => submit(request, 0, verdict => reward = verdict.Reward), default);
            return reward;
        }

        string[] keys = ["verifier=exact", "verifier=environment", "reward.functions=[exact, environment=3]"];
        Assert.Equal([2, 1, 4], keys.Select(Reward));
        Assert.IsType<Sum>(request.Environment);
    }

    [Fact]
    public void A_server_gets_the_whole_conversation_with_the_prompt_settings_once()
    {
        Settings settings = Keys("prompt.suffix= Go.", "prompt.system=Be brief.").Settings;
        using AgentSetup agent = Open(() => new Sum(this));
        using var client = new FakeClient(asked => asked.Messages.Length == 4
            ? new ChatResponse(new ChatMessage(ChatRole.Assistant, [new FunctionCallContent("a", "undo")]))
            : FakeClient.Says("5"));
        var model = new ChatClientResponder(client, ServedEpisodes.ForTurns(settings), _ => { });
        List<Response> responses = [];

        new ServedEpisodes(model, agent.Runner, settings)
            .Respond([new ResponseRequest(Puzzle, [0, 1])], 1, (_, _, response) => responses.Add(response), default);

        Assert.Equal([("5", 1.0), ("5", 1.0)], responses.Select(each => (each.Text, each.Transcript!.Reward!.Value)));
        Assert.Equal(
            "system Be brief.|user Play. Reach 10. Go.|assistant 5|user 5|assistant |tool |assistant 5|user 5",
            string.Join('|', client.Requests.Last().Messages.Select(turn => $"{turn.Role} {turn.Text}")));
        Assert.Equal(8, client.Requests.Select(asked => asked.Options.Seed).Distinct().Count());
    }

    [Theory]
    [InlineData("http://ann:secret@host:1/mcp", "http://host:1/KEY-NOT-STORED")]
    [InlineData("mcp: https://host/mcp?key=secret", "https://host/KEY-NOT-STORED")]
    [InlineData("http://host:1/mcp", "http://host:1/mcp")]
    [InlineData("mcp:python3 server.py", "mcp:python3 server.py")]
    public void A_stored_recipe_holds_no_key_of_a_URL(string given, string stored)
    {
        Assert.Equal([stored], Recipe.Default.With("tools.sources", given).Anchored().Settings.Tools.Sources);
        Assert.Equal(given != stored, Record.Exception(() => ToolSource.Parse(stored)) is InputException);
    }

    /// <summary>The model says numbers until they add up to 10.</summary>
    private sealed class Sum : IEnvironment, IDisposable
    {
        private readonly EpisodeRunnerTests _counts;

        public Sum(EpisodeRunnerTests counts)
        {
            _counts = counts;
            lock (counts._lock)
            {
                counts._mostOpen = Math.Max(counts._mostOpen, ++counts._open);
            }
        }

        public int Total { get; set; }

        public IReadOnlyList<AIFunction> Tools => [AIFunctionFactory.Create(() => Total = 0, "undo")];

        public bool IsDone => Total >= 10;

        public double? Reward => Total == 10 ? 1 : 0;

        public Task<string?> ResetAsync(Problem problem, int seed, CancellationToken cancel) =>
            Task.FromResult<string?>(" Reach 10.");

        public async Task<string?> StepAsync(string reply, CancellationToken cancel)
        {
            await Task.Delay(reply == "hang" ? Timeout.Infinite : 0, cancel);
            return $"{Total += int.Parse(reply, null)}";
        }

        public void Dispose()
        {
            lock (_counts._lock)
            {
                _counts._open--;
            }
        }
    }
}
