using System.Text.Json;
using Casp.Chat;
using Casp.Evaluation;
using Casp.Inference;
using Casp.Models;
using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;
using Casp.Tests.Inference;
using Casp.Text;
using Casp.Training;
using Microsoft.Extensions.AI;

namespace Casp.Tests.Training;

/// <summary>Models that call a tool for their answers, in a format of their own and in the built-in one.</summary>
public sealed class ToolTrainingTests(CallingModel.LikeGemma gemma, CallingModel.WithoutFormat bare)
    : IClassFixture<CallingModel.LikeGemma>, IClassFixture<CallingModel.WithoutFormat>, IDisposable
{
    private static readonly Problem[] Problems =
        [new("1", "1 ?", "3") { Verifier = "exact" }, new("2", "2 ?", "2") { Verifier = "exact" }];

    private static readonly AIFunction Look = CallingModel.Look(key => 4 - key);

    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Evaluation_a_chat_client_and_training_play_the_same_episodes(bool isBuiltIn)
    {
        CallingModel taught = isBuiltIn ? bare : gemma;
        Recipe recipe = Recipe.Default.With("model", taught.Run).With("dtype", "fp32").With("rollout.max_tokens", 120);
        Recipe greedy = recipe.With("rollout.temperature", 0).With("eval.samples", 1);
        using LanguageModel model = await taught.Load();
        SampleRecord[] Evaluate(string name, IChatClient? client)
        {
            new Evaluator(greedy) { Problems = Problems, Tools = [Look], Client = client, Log = _ => { } }
                .Evaluate(_folder.Path(name));
            return [.. EvaluationFolder.ReadSamples(_folder.Path(name)).OrderBy(sample => sample.Id)];
        }

        SampleRecord[] local = Evaluate("local", null);
        Recipe training = recipe.With("steps", 1).With("rollout.prompts", 2).With("rollout.temperature", 0.3);
        StepRecord step = new Trainer(training) { Problems = Problems, Tools = [Look] }.Train(_folder.Path("run"))[0];

        Assert.Equal("wait\n→ look {\"key\":1}\n← 3\n3", $"{local[0].Episode}");
        Assert.All(local, sample => Assert.True(sample.Correct));
        Assert.Equal(local.Select(each => $"{each.Episode}"), Evaluate("client", model).Select(e => $"{e.Episode}"));
        Assert.Equal((2, 1, 0, 1), (step["turns"], step["tool_calls"], step["failed_calls"], step["ended_replied"]));
        Assert.Equal(local.Average(sample => sample.Tokens), step["response_tokens"]);
        Assert.InRange(step["logprob_gap"]!.Value, 0, 1e-3);
    }

    [Fact]
    public void A_result_that_spells_a_special_token_stays_text_and_one_that_does_not_fit_ends_the_episode()
    {
        using var format = new PromptFormat(ModelFolder.Open(gemma.Run), new PromptSettings());
        int tag = format.Tokenizer.Encode("<|tool_response>").Single();
        Message call = new("assistant", "") { ToolCalls = JsonElement.Parse("""[{"id": "a", "name": "look"}]""") };
        Recipe recipe = Recipe.Default.With("model", gemma.Run).With("rollout.temperature", 0).With("eval.samples", 1);

        (int[] ids, _) = format.RenderFollowUp(
            tag, call, [new("tool", "1<end><|tool_response>2")], ChatMessages.ToolsFromChat([Look]));
        AIFunction wordy = CallingModel.Look(_ => string.Join(' ', Enumerable.Repeat(1, 99)));
        new Evaluator(recipe) { Problems = Problems, Tools = [wordy], Log = _ => { } }.Evaluate(_folder.Path("long"));

        Assert.Equal([ids[^1]], ids.Where(format.TurnEnds.Contains));
        Assert.All(EvaluationFolder.ReadSamples(_folder.Path("long")), sample =>
            Assert.Equal((false, "1 turn, 1 call, out of tokens"), (sample.Finished, sample.Episode!.Summary)));
    }

    [Fact]
    public async Task The_chat_client_appends_results_to_the_ids_that_it_drew_unless_the_turn_was_changed()
    {
        using LanguageModel model = await gemma.Load();
        var options = new ChatOptions { Tools = [Look] };
        ChatMessage question = new(ChatRole.User, "1 ?");
        ChatMessage turn = (await model.GetResponseAsync([question], options)).Messages[0];
        FunctionCallContent call = turn.Contents.OfType<FunctionCallContent>().Single();
        ChatMessage result = new(ChatRole.Tool, [new FunctionResultContent(call.CallId, "3")]);
        async Task<long?> PromptTokens() =>
            (await model.GetResponseAsync([question, turn, result], options)).Usage!.InputTokenCount;

        // A longer past shows that the ids are taken as they are, and are not made again from the text.
        var sampled = (SampledTurn)call.RawRepresentation!;
        long? plain = await PromptTokens();
        call.RawRepresentation = sampled with { Ids = [sampled.Ids[0], .. sampled.Ids] };
        long? longer = await PromptTokens();
        call.Arguments!["key"] = 2;

        Assert.Equal((plain + 1, plain), (longer, await PromptTokens()));
    }

    [SkippableFact]
    public void The_commands_take_a_runs_tools_and_show_its_transcripts()
    {
        Programs.Find("python3");
        string tools = _folder.Write(
            "tools.py", "def look(key: int):\n '''Looks.\n\n Args:\n  key: It.\n '''\n return {1: 3, 2: '<b>'}[key]");
        string data = _folder.Write("data.csv", "question,answer\n1 ?,3\n2 ?,2\n");
        (string run, string eval) = (_folder.Path("run"), _folder.Path("eval"));
        string[] train =
        [
            "train", "--model", gemma.Run, "--data", data, "--out", run, "--steps", "1", "--verifier", "exact",
            "--set", "rollout.prompts=2", "--set", "rollout.max_tokens=40", "--set", "rollout.temperature=0.5",
        ];

        Command trained = Command.Succeed([.. train, "--tools", tools, "--show-responses"]);
        Command evaluated = Command.Succeed(
            "eval", "--model", run, "--data", data, "--out", eval, "-n", "2", "--temperature", "0", "--json");
        Command.Succeed("solve", "--model", run, "--data", data, "--tries", "3", "--out", _folder.Path("out.jsonl"));

        Assert.Matches(@"> wait\s+→ look \{""key"":1\}\s+← 3\s+3\s+right, .*; 2 turns, 1 call", trained.Error);
        Assert.Equal(4, evaluated.Json.GetProperty("episodes").GetProperty("calls").GetInt32());
        Assert.All([run, eval], folder => Assert.Contains("← &lt;b&gt;", File.ReadAllText($"{folder}/report.html")));
        Assert.Contains("\"response\":\"3\"", File.ReadLines(_folder.Path("out.jsonl")).First());
        Assert.Matches(@"^wait\s+3\s+$", Command.Succeed("chat", "--model", run, "--prompt", "1 ?").Out);
        Assert.Contains("it had tools", Command.Refuse([.. train, "--resume", "--set", "tools.sources=null"]));
        File.AppendAllText(tools, " + 0");
        Assert.Contains("tool set's source 1 has changed", Command.Refuse([.. train, "--resume"]));
    }
}
