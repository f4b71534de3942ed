using System.Diagnostics;
using System.Text.Json;
using System.Text.Json.Nodes;
using Casp.Tools;
using static Casp.Core.Tests.Tools.ToolFixture;

namespace Casp.Core.Tests.Tools;

public sealed class PythonToolTests : IDisposable
{
    private const string Source = """"
        import asyncio, os, time
        from os.path import join

        notes = []

        def run(code: str):
            """Evaluates an expression.

            Args:
                code: The expression.
            """
            print("noise")
            return eval(code)

        async def meet(mine: str, other: str):
            """Waits for another call.

            Args:
                mine: A file to make.
                other: A file to wait for.
            """
            open(mine, "w").close()
            while not os.path.exists(other):
                await asyncio.sleep(0.01)
            return "met"

        both = [meet, run]
        """";

    private static readonly string Functions = Repository.Path("tests/Fixtures/tools/functions.py");

    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [SkippableFact]
    public void Schemas_are_those_that_transformers_made_also_in_the_order_of_their_keys()
    {
        using Toolbox toolbox = Open([_folder.WritePython(File.ReadAllText(Functions))]);
        JsonArray stored = StoredSchemas();

        Assert.Equal(stored.Count, toolbox.Functions.Count);
        Assert.All(stored.Zip(toolbox.Functions), pair =>
        {
            Assert.Equal($"{pair.First!["name"]}", pair.Second.Name);
            Assert.Equal($"{pair.First["description"]}", pair.Second.Description);
            Assert.Equal(Spell(pair.First["parameters"]), Spell(pair.Second.JsonSchema));
            Assert.Equal(Spell(pair.First["return"]), Spell(pair.Second.ReturnJsonSchema));
        });
    }

    [SkippableFact]
    public void The_stored_schemas_are_those_of_the_installed_transformers()
    {
        SlowTests.Mark();
        string? python = Environment.GetEnvironmentVariable("CASP_TRANSFORMERS_PYTHON");
        Skip.If(string.IsNullOrEmpty(python), "Set CASP_TRANSFORMERS_PYTHON to a Python with transformers.");
        using Process process = Process.Start(
            new ProcessStartInfo(python!, ["-B", Functions]) { RedirectStandardOutput = true })!;

        Assert.Equal(Spell(StoredSchemas()), Spell(JsonNode.Parse(process.StandardOutput.ReadToEnd())));
    }

    [SkippableFact]
    public void Results_and_errors_are_worded_as_in_TRL()
    {
        using Toolbox toolbox = Open([_folder.WritePython(Source)]);
        string Run(string code) => toolbox.Ask("run", new { code });

        Assert.Equal(["run", "meet"], toolbox.Functions.Select(tool => tool.Name));
        Assert.Equal("{'é': [1, None]}", Run("{'é': [1, None]}"));
        Assert.Equal("", Run("''"));
        Assert.Equal("ab", Run("[{'type': 'text', 'text': t} for t in 'ab']"));
        Assert.Equal("{'error': 'division by zero'}", Run("1 / 0"));
        Assert.Equal("{'error': \"'k'\"}", Run("{}['k']"));
        Assert.Equal("{'error': '3'}", Run("__import__('sys').exit(3)"));
        Assert.Equal("{'error': \"run() missing 1 required positional argument: 'code'\"}", toolbox.Ask("run"));
        Assert.Equal("{'error': 'Tool join not found.'}", toolbox.Ask("join"));
    }

    [SkippableFact]
    public void A_long_result_or_error_is_cut_between_characters_and_says_so()
    {
        using Toolbox toolbox = Open([_folder.WritePython(Source)], "tools.max_result_length=3");

        Assert.Equal("a😀😀", toolbox.Ask("run", new { code = "'a😀😀'" }));
        Assert.Equal("😀😀😀\n[cut after 3 characters]", toolbox.Ask("run", new { code = "'😀' * 5_000_000" }));
        Assert.Equal(@"{'error': 'div\n[cut after 3 characters]'}", toolbox.Ask("run", new { code = "1 / 0" }));
    }

    [SkippableFact]
    public async Task A_turns_plain_calls_run_in_order_and_its_async_ones_side_by_side()
    {
        using Toolbox toolbox = Open([_folder.WritePython(Source)]);
        (string one, string two) = (_folder.Path("one"), _folder.Path("two"));

        ToolResult[] plain = await toolbox.CallAsync(
            [Call("run", new { code = "time.sleep(0.1) or notes.append(1)" }), Call("run", new { code = "notes" })]);
        ToolResult[] waiting = await toolbox.CallAsync(
            [Call("meet", new { mine = one, other = two }), Call("meet", new { mine = two, other = one })]);

        Assert.Equal(["None", "[1]", "met", "met"], plain.Concat(waiting).Select(result => result.Text));
    }

    [SkippableFact]
    public void A_crash_is_a_result_and_the_next_call_gets_a_new_process_which_ends_with_the_toolbox()
    {
        string id;
        using (Toolbox toolbox = Open([_folder.WritePython(Source)]))
        {
            Assert.Contains("(exit code 7", toolbox.Ask("run", new { code = "os._exit(7)" }));
            id = toolbox.Ask("run", new { code = "os.getpid()" });
        }

        AssertEnds(id);
    }

    [SkippableFact]
    public void A_call_that_overruns_is_a_result()
    {
        using Toolbox toolbox = Open([_folder.WritePython(Source)], "tools.timeout_seconds=0.2");

        Assert.Equal(
            "{'error': 'Tool run timed out after 0.2 s.'}", toolbox.Ask("run", new { code = "time.sleep(600)" }));
    }

    [SkippableFact]
    public async Task Disposing_cancels_a_call_and_ends_its_process()
    {
        using Toolbox toolbox = Open([_folder.WritePython(Source)]);
        string id = toolbox.Ask("run", new { code = "os.getpid()" });
        string started = _folder.Path("started");
        Task call = toolbox.CallAsync([Call("meet", new { mine = started, other = _folder.Path("never") })]);
        while (!File.Exists(started) && !call.IsCompleted)
        {
            await Task.Delay(10);
        }

        toolbox.Dispose();

        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => call);
        AssertEnds(id);
    }

    [SkippableFact]
    public void A_name_picks_a_function_or_a_list_and_no_name_may_come_twice()
    {
        string path = _folder.WritePython(Source);
        using Toolbox toolbox = Open([path + ":both"]);

        Assert.Equal(["meet", "run"], toolbox.Functions.Select(tool => tool.Name));
        Assert.StartsWith($"Two tools are named 'run': one of {path}:run and one of", Refusal([path + ":run", path]));
    }

    [SkippableTheory]
    [InlineData("def f(a: int): pass", "", "The function f cannot be a tool: it has no docstring.")]
    [InlineData("def f(a): 'Text.'", "", "its parameter 'a' has no type hint")]
    [InlineData("def f(a: int): 'Text.'", "", "does not describe 'a' under 'Args:'")]
    [InlineData("def f(a: set[int]): 'Text.'", "", "the type hint set[int] has no JSON schema")]
    [InlineData("def f(): 'Text.'", ":g", "tools.py has no 'g'. Its functions are: f.")]
    [InlineData("class G: 'Text.'", ":G", "neither a function nor a list of functions")]
    [InlineData("from os import getcwd", "", "has no function")]
    [InlineData("1 / 0", "", "ZeroDivisionError: division by zero (tools.py, line 1)")]
    public void A_file_that_cannot_serve_is_refused_with_the_cause(string source, string name, string expected) =>
        Assert.Contains(expected, Refusal([_folder.WritePython(source) + name]));

    private static JsonArray StoredSchemas() =>
        JsonNode.Parse(File.ReadAllText(Repository.Path("tests/Fixtures/tools/schemas.json")))!.AsArray();

    private static string Spell(object? json) => JsonSerializer.SerializeToNode(json)?.ToJsonString() ?? "";
}
