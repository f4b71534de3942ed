using Casp.Evaluation;
using Casp.Inference;
using Casp.Problems;
using Casp.Recipes;
using Casp.Solving;
using Casp.Training;
using Casp.Verifiers;
using Microsoft.Extensions.AI;
using Microsoft.Extensions.Caching.Distributed;
using Microsoft.Extensions.Caching.Memory;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;

namespace Casp.Tests.Inference;

public class LanguageModelTests(TaughtModel taught) : IClassFixture<TaughtModel>
{
    private readonly TinyTask _task = taught.Task;

    [Theory]
    [InlineData("none", 0)]
    [InlineData("int8", 0)]
    [InlineData("none", 2)]
    public async Task Greedy_answers_from_many_threads_are_those_of_an_evaluation(string quantization, int rank)
    {
        // After a few steps the answers still differ in length, and some are cut off.
        string run = _task.Path($"run-{quantization}-{rank}");
        await new Trainer(_task.Recipe.With("lora.rank", rank).With("steps", 12).With("rollout.max_tokens", 4))
            .ImitateAsync(run);
        Recipe recipe = Recipe.Default.With("eval.quantization", quantization).With("dtype", "fp32");
        EvaluationOptions greedy = new() { Recipe = recipe, Model = run, Data = [_task.Data], Temperature = 0 };
        await new Evaluator(greedy).EvaluateAsync(run + "-eval");
        SampleRecord[] samples = [.. EvaluationFolder.ReadSamples(run + "-eval")];
        using LanguageModel model = await LanguageModel.LoadAsync(run, new() { Recipe = recipe });

        ChatResponse[] answers = await Task.WhenAll(
            samples.Select(sample => Task.Run(() => model.GetResponseAsync($"{sample.Id[0]} {sample.Id[1]} :"))));

        Assert.Equal(
            samples.Select(sample => (sample.Response, (long?)sample.Tokens, sample.Finished)),
            answers.Select(a => (a.Text, a.Usage!.OutputTokenCount, a.FinishReason == ChatFinishReason.Stop)));
    }

    [Theory]
    [InlineData(null, null, "2,1", "stop")]
    [InlineData(",", null, "2", "stop")]
    [InlineData(",1", null, "2", "stop")]
    [InlineData(",3", null, "2,1", "stop")]
    [InlineData(",1", 2, "2,", "length")]
    public async Task A_stream_ends_at_a_stop_sequence_or_the_limit_and_shows_no_part_of_the_sequence(
        string? stop, int? limit, string text, string reason)
    {
        using LanguageModel model = await taught.Load();
        var options = new ChatOptions { StopSequences = stop is null ? null : [stop], MaxOutputTokens = limit };

        List<ChatResponseUpdate> updates = await model.GetStreamingResponseAsync("1 2 :", options).ToListAsync();

        Assert.Equal(text, string.Concat(updates.Select(update => update.Text)));
        Assert.Equal(reason, updates[^1].FinishReason?.Value);
        Assert.Equal("2", (await model.StreamAsync("1 2 :", options).ToListAsync())[0]);
    }

    [Fact]
    public async Task A_second_turn_finds_the_first_in_the_cache_and_a_begun_turn_is_continued()
    {
        string template = _task.Folder.Write("t.jinja", "{% for m in messages %}{{ m.content }} {% endfor %}");
        using LanguageModel model =
            await taught.Load(new() { Recipe = Recipe.Default.With("prompt.template", template) });
        List<ChatMessage> history = [new(ChatRole.User, "1 2 :")];

        ChatResponse first = await model.GetResponseAsync(history);
        ChatResponse second =
            await model.GetResponseAsync([.. history, .. first.Messages, new(ChatRole.User, "3 4 :")]);
        ChatResponse begun = await model.GetResponseAsync([.. history, new(ChatRole.Assistant, "2,")]);

        Assert.Equal(0, first.Usage!.CachedInputTokenCount);
        Assert.Equal(first.Usage.TotalTokenCount - 1, second.Usage!.CachedInputTokenCount);
        Assert.Equal("1", begun.Text);
    }

    [Fact]
    public async Task The_middleware_of_Microsoft_Extensions_AI_logs_and_caches_its_answers()
    {
        List<string> logged = [];
        using LanguageModel model = await taught.Load();
        using IChatClient client = new ChatClientBuilder(model)
            .UseDistributedCache(new MemoryDistributedCache(Options.Create(new MemoryDistributedCacheOptions())))
            .Use(inner => new LoggingChatClient(inner, new NoticeLogger(notice => logged.Add(notice.Text))))
            .Build();

        ChatResponse first = await client.GetResponseAsync("3 1 :"), again = await client.GetResponseAsync("3 1 :");

        Assert.Equal(("1,3", first.ResponseId), (again.Text, again.ResponseId));
        Assert.Equal(2, logged.Count);
        Assert.Contains("1,3", logged[1]);
        Assert.Same(model, client.GetService<LanguageModel>());
        Assert.Equal(taught.Run, client.GetService<ChatClientMetadata>()!.DefaultModelId);
    }

    [Fact]
    public async Task A_seed_repeats_a_sample_and_calls_without_one_differ()
    {
        using LanguageModel model =
            await LanguageModel.LoadAsync(_task.Model, new() { Temperature = 1, MaxTokens = 9 });
        async Task<int> Distinct(long? seed) => (await Task.WhenAll(Enumerable.Range(0, 12)
            .Select(_ => model.GenerateAsync("1 2 :", new() { Seed = seed })))).Distinct().Count();

        Assert.Equal(1, await Distinct(4));
        Assert.True(await Distinct(null) > 1);
    }

    [Fact]
    public async Task A_call_that_is_cancelled_or_refused_leaves_the_model_to_the_others()
    {
        using LanguageModel model = await taught.Load(new() { Recipe = Recipe.Default.With("prompt.max_tokens", 9) });
        using var stop = new CancellationTokenSource();

        await Assert.ThrowsAnyAsync<OperationCanceledException>(async () =>
        {
            await foreach (string piece in model.StreamAsync("1 2 :", null, stop.Token))
            {
                await stop.CancelAsync();
            }
        });
        var tooLong = await Assert.ThrowsAsync<InputException>(() => model.GenerateAsync("1 2 3 4 1 2 3 4 1 2 3 4 :"));
        await Assert.ThrowsAsync<InputException>(() => model.GenerateAsync("1", new() { TopP = 2 }));
        var penalty = await Assert.ThrowsAsync<NotSupportedException>(
            () => model.GenerateAsync("1", new() { PresencePenalty = 1 }));

        Assert.Contains("The conversation is too long", tooLong.Message);
        Assert.Contains("PresencePenalty", penalty.Message);
        Assert.Equal("4,2", await model.GenerateAsync("2 4 :"));
        model.Dispose();
        await Assert.ThrowsAsync<ObjectDisposedException>(() => model.GenerateAsync("2 4 :"));
    }

    [Fact]
    public async Task Solving_stops_at_the_first_distinct_try_that_passes_and_its_verifier_may_ask_the_model()
    {
        using LanguageModel model = await taught.Load(new() { MaxTokens = 1 });
        var verifier = new Unlike(model);

        Solution solution = await model.SolveAsync(new Problem("p", "1 2 :", ""), tries: 16, verifier);
        Solution voted = await model.SolveAsync(new Problem("p", "1 2 :", "2"), tries: 5);

        // Independent tries would give the greedy answer again and again.
        Assert.Equal((true, 2), (solution.Correct, solution.Tries));
        Assert.NotEqual("2", solution.Response);
        Assert.Equal(("2", 1.0, 5), (voted.Response, voted.Agreement, voted.Tries));
    }

    [Fact]
    public async Task A_chat_client_is_evaluated_as_a_server_would_be()
    {
        using LanguageModel model = await taught.Load();
        var options = new EvaluationOptions { Data = [_task.Data], Samples = 2, Temperature = 0 };

        PassAtKResult result =
            await new Evaluator(options) { Client = model, Log = _ => { } }.EvaluateAsync(_task.Path("client"));
        PassAtKResult local = await new Evaluator(options with { Model = taught.Run }).EvaluateAsync(_task.Path("own"));

        Assert.Equal(local.Problems, result.Problems);
        Assert.True(result.PassAtK[1] > 0);
    }

    [SkippableFact]
    public async Task A_pretrained_model_streams_whole_characters_and_remembers_a_turn()
    {
        using LanguageModel model = await LanguageModel.LoadAsync(SmolLm.Path, new() { MaxTokens = 16 });
        List<ChatMessage> history = [new(ChatRole.User, "Repeat this: 你好世界你好世界"), new(ChatRole.Assistant, "你好")];
        List<ChatMessage> named = [new(ChatRole.User, "My name is Ada.")];

        List<ChatResponseUpdate> pieces = await model.GetStreamingResponseAsync(history).ToListAsync();
        named.AddMessages(await model.GetResponseAsync(named));
        ChatResponse second = await model.GetResponseAsync([.. named, new(ChatRole.User, "What is my name?")]);

        Assert.Contains(pieces, piece => piece.Text.Any(letter => letter > '\u4e00'));
        Assert.DoesNotContain(pieces[..^2], piece => piece.Text.Contains('\uFFFD'));
        Assert.Contains("Ada", second.Text);
        Assert.InRange(second.Usage!.CachedInputTokenCount!.Value, second.Usage.InputTokenCount!.Value - 20, 1000);
    }

    /// <summary>Accepts any response but the model's greedy one.</summary>
    private sealed class Unlike(LanguageModel model) : IAsyncVerifier
    {
        public async Task<Verdict> VerifyAsync(RewardRequest request, CancellationToken cancel) =>
            new(request.Text != await model.GenerateAsync(request.Problem.Messages[0].Content, null, cancel));
    }
}
