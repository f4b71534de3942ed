using System.Text.Json;
using System.Text.Json.Nodes;
using Casp.Evaluation;
using Casp.Tests.Export;
using Xunit.Abstractions;

namespace Casp.Tests.Http;

/// <summary>An exported model is the same model in the programs that people run it in.</summary>
public sealed class RealServerTests(ITestOutputHelper output) : IDisposable
{
    /// <summary>It has a default system line, and text that is syntax to Go's templates and a Modelfile.</summary>
    private const string Template = """"
        {%- if messages[0].role != 'system' %}[system]Be """brief""" {{ '{{' }} .x }}.<|end|>
        {% endif %}{% for m in messages %}[{{ m.role }}]{{ m.content }}<|end|>
        {% endfor %}[assistant]
        """";

    private readonly ExportSource _source = new("llama", """{"tie_word_embeddings": false}""", printable: true);

    [SkippableTheory]
    [InlineData("llama-server")]
    [InlineData("ollama")]
    public void A_tiny_model_gives_the_local_answers_and_its_whole_tail(string program)
    {
        SlowTests.Mark();
        _source.Change("tokenizer_config.json", new JsonObject { ["chat_template"] = Template }.ToJsonString());
        _source.Change("tokenizer.json", """
            {"decoder": {"type": "ByteLevel", "add_prefix_space": false, "trim_offsets": true}}
            """);
        static object Turn(string role, string content) => new { role, content };
        string data = _source.Folder.Write("data.jsonl", string.Join('\n', Enumerable.Range(0, 9).Select(i =>
            JsonSerializer.Serialize(new
            {
                answer = "1",
                messages = (object[])[
                    .. i % 3 == 1 ? [Turn("system", "Count.")] : Array.Empty<object>(),
                    .. i % 3 == 2 ? [Turn("user", "Hi"), Turn("assistant", "Yes?")] : Array.Empty<object>(),
                    Turn("user", $"What is {i * 37}?")],
            }))));
        using var server = new RealServer(program, Export(_source.Path, "fp32"));

        Assert.InRange(Agreeing(server, _source.Path, data, tokens: 12), 8, 9);

        string[] steered = ["--set", "prompt.prefill=So", "--set", "rollout.stop=['a', 'e', '1', 'T']"];
        Assert.InRange(Agreeing(server, _source.Path, data, tokens: 12, steered), 8, 9);

        // The servers' own default is the likeliest 40 tokens.
        string one = _source.Folder.Write("one.jsonl", """{"problem": "1", "answer": "1"}""");
        string[] tail = Answers("tail", one, tokens: 1, "--endpoint", server.Url, "--model", RealServer.Model,
            "--temperature", "5", "-n", "160");
        Assert.InRange(tail.Distinct().Count(), 50, 160);
        Assert.Equal(program == "ollama" ? 1 : 0, EvaluationResults.Read(Place("tail")).Caveats?.Length ?? 0);
    }

    [SkippableTheory]
    [InlineData("llama-server")]
    [InlineData("ollama")]
    public void SmolLM2_gives_the_local_answers(string program)
    {
        Skip.IfNot(Environment.GetEnvironmentVariable("CASP_SLOW_TESTS") == "1", "Set CASP_SLOW_TESTS=1 to run it.");
        Command.Succeed("generate", "arithmetic", "--out", Place("sums"));
        string data = Place("first.jsonl");
        File.WriteAllLines(data, File.ReadLines(Place("sums/test.jsonl")).Take(40));
        using var server = new RealServer(program, Export(SmolLm.Path, "fp16"));

        int agreeing = Agreeing(server, SmolLm.Path, data, tokens: 64);

        output.WriteLine($"{program}: {agreeing} of 40");
        Assert.InRange(agreeing, 35, 40);
    }

    [Fact]
    public void A_Modelfile_is_written_and_replaces_none()
    {
        string mine = _source.Folder.Write("my model.Modelfile", "FROM mine");

        Command export = Command.Succeed("export", _source.Path, "--format", "gguf", "--out", Place("my model.gguf"));

        Assert.Contains($"ollama create my-model-2 -f '{Place("my model-2.Modelfile")}'", export.Out);
        Assert.Contains("PARAMETER repeat_penalty 1", File.ReadAllLines(Place("my model-2.Modelfile")));
        Assert.Equal("FROM mine", File.ReadAllText(mine));
    }

    public void Dispose() => _source.Dispose();

    private string Place(string name) => _source.Folder.Path(name);

    private string Export(string model, string type)
    {
        Command.Succeed("export", model, "--format", "gguf", "--dtype", type, "--out", Place("an export.gguf"));
        return Place("an export.gguf");
    }

    private int Agreeing(RealServer server, string model, string data, int tokens, params string[] keys)
    {
        string[] greedy = ["--temperature", "0", "-n", "1", .. keys];
        string[] local =
            Answers($"local{keys.Length}", data, tokens, ["--model", model, "--set", "dtype=fp32", .. greedy]);
        string[] served = Answers(
            $"served{keys.Length}", data, tokens, ["--endpoint", server.Url, "--model", RealServer.Model, .. greedy]);
        Assert.InRange(local.Distinct().Count(), local.Length / 2, local.Length);
        return local.Zip(served).Count(pair => pair.First.Trim() == pair.Second.Trim());
    }

    private string[] Answers(string folder, string data, int tokens, params string[] more)
    {
        string[] keys = ["--set", $"rollout.max_tokens={tokens}", "--set", "endpoint.retries=0"];
        Command.Succeed(["eval", "--data", data, "--out", Place(folder), .. keys, .. more]);
        return
        [
            .. EvaluationFolder.ReadSamples(Place(folder)).OrderBy(sample => sample.Id, StringComparer.Ordinal)
                .Select(sample => sample.Response),
        ];
    }
}
