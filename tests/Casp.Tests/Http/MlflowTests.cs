using System.Diagnostics;
using System.Net.Http.Json;
using System.Text.Json;
using Casp.Runs;

namespace Casp.Tests.Http;

public sealed class MlflowTests : IDisposable
{
    private readonly TinyTask _task = new();

    [SkippableFact]
    public async Task A_real_server_gets_every_step_of_a_run_that_began_while_it_was_down()
    {
        SlowTests.Mark();
        int port = RealServer.FreePort();
        string url = $"http://127.0.0.1:{port}";
        ProcessStartInfo start = Programs.StartInfo(
            "mlflow", "server", "--host", "127.0.0.1", "--port", $"{port}", "--workers", "1",
            "--backend-store-uri", $"sqlite:///{_task.Path("mlflow.db")}");
        start.WorkingDirectory = _task.Folder.Root;
        start.Environment["MLFLOW_DISABLE_TELEMETRY"] = start.Environment["DO_NOT_TRACK"] = "true";
        start.Environment["MLFLOW_SERVER_ENABLE_JOB_EXECUTION"] = "false";

        // Whatever MLflow would fetch from other hosts ends at its own port.
        start.Environment["HTTPS_PROXY"] = url;
        Assert.Contains("the server lacks a part of the run", Train(url, "--validation", _task.Data).Error);

        using Process server = Process.Start(start)!;
        try
        {
            server.BeginOutputReadLine();
            server.BeginErrorReadLine();
            using var http = new HttpClient { BaseAddress = new Uri(url + "/api/2.0/mlflow/") };
            Assert.True(SpinWait.SpinUntil(() => server.HasExited || IsUp(http, url), TimeSpan.FromMinutes(4)));
            Assert.DoesNotContain("log.mlflow", Train(url, "--resume", "--steps", "4").Error);
            Train(url, "--resume", "--steps", "6");

            JsonElement experiment =
                await http.GetFromJsonAsync<JsonElement>("experiments/get-by-name?experiment_name=a%20b");
            string id = experiment.GetProperty("experiment").GetProperty("experiment_id").GetRawText();
            using var search = new StringContent($"{{\"experiment_ids\": [{id}]}}", null, "application/json");
            using HttpResponseMessage found = await http.PostAsync("runs/search", search);
            JsonElement run = Assert.Single(
                JsonElement.Parse(await found.Content.ReadAsStringAsync()).GetProperty("runs").EnumerateArray());
            JsonElement info = run.GetProperty("info");
            Assert.Equal("run FINISHED", $"{info.GetProperty("run_name")} {info.GetProperty("status")}");
            Assert.Contains("rollout.prompts", run.GetProperty("data").GetProperty("params").GetRawText());
            async Task<IEnumerable<(int, double)>> Curve(string name) => (await http.GetFromJsonAsync<JsonElement>(
                    $"metrics/get-history?run_id={info.GetProperty("run_id")}&metric_key={name}&max_results=99"))
                .GetProperty("metrics").EnumerateArray()
                .Select(each => (each.GetProperty("step").GetInt32(), each.GetProperty("value").GetDouble())).Order();
            StepRecord[] steps = [.. MetricsLog.Read(_task.Path("run"))];
            Assert.Equal(steps.Select(step => (step.Step, step.Reward!.Value)), await Curve("reward"));
            Assert.Equal((0, steps[0]["initial_validation_reward"]!.Value), (await Curve("validation_reward")).First());
        }
        finally
        {
            server.Kill(entireProcessTree: true);
            await server.WaitForExitAsync();
        }
    }

    [SkippableTheory]
    [InlineData(500, "HTTP 500")]
    [InlineData(200, "a reply that is not MLflow's")]
    [InlineData(0, "no answer in time")]
    public void A_broken_server_costs_a_warning_and_no_more(int status, string cause)
    {
        if (status == 0)
        {
            SlowTests.Mark();
        }

        var reply = new Reply(status, "<html>") { Delay = TimeSpan.FromMinutes(status == 0 ? 5 : 0) };
        using var server = new LoopbackServer(_ => reply);

        Assert.Contains($"log.mlflow: {cause}", Train(server.Url).Error);
        Assert.Equal(3, MetricsLog.Read(_task.Path("run")).Count());
    }

    public void Dispose() => _task.Dispose();

    private static bool IsUp(HttpClient http, string url)
    {
        Thread.Sleep(500);
        try
        {
            using var request = new HttpRequestMessage(HttpMethod.Get, url + "/health");
            using HttpResponseMessage response = http.Send(request);
            return response.IsSuccessStatusCode;
        }
        catch (HttpRequestException)
        {
            return false;
        }
    }

    private Command Train(string url, params string[] more) => Command.Succeed([
        "train", _task.RecipeFile, "--out", _task.Path("run"), "--set", $"log.mlflow={url}",
        "--set", "log.experiment=a b", .. more]);
}
