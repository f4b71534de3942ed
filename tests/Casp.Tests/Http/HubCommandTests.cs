using System.Diagnostics;
using System.Text.Json;
using Casp.Tests.Distributed;

namespace Casp.Tests.Http;

public sealed class HubCommandTests : IDisposable
{
    private readonly TinyTask _task = new();
    private readonly LoopbackHub _hub = new();

    public HubCommandTests()
    {
        foreach (string path in Directory.GetFiles(_task.Model))
        {
            _hub.Files[Path.GetFileName(path)] = File.ReadAllBytes(path);
        }
    }

    [Fact]
    public void An_adapter_names_its_base_as_PEFT_does_and_stays_with_that_commit()
    {
        string commit = _hub.Commit;
        Command trained = Run(
            "train", _task.RecipeFile, "--model", $"acme/tiny@{commit}", "--set", "lora.rank=2", "--out", "run");
        Assert.True(trained.Exit == 0, trained.Error);
        var config = JsonElement.Parse(File.ReadAllText(_task.Path("run/model/adapter_config.json")));
        Assert.Equal(
            ("acme/tiny", commit),
            (config.GetProperty("base_model_name_or_path").GetString(), config.GetProperty("revision").GetString()));

        _hub.Commit = new string('b', 40);
        _hub.Files["config.json"] = "{}"u8.ToArray();
        Command inspected = Run("inspect", "--model", "run", "--ids", "1,2");
        Assert.True(inspected.Exit == 0, inspected.Error);
    }

    [SkippableFact]
    public void One_rank_downloads_even_where_locks_do_nothing()
    {
        SlowTests.Mark();
        _hub.Alter = (_, reply) => reply with { Delay = TimeSpan.FromMilliseconds(30) };
        ProcessStartInfo start = MpiRun.StartInfo(2, ["eval", _task.RecipeFile, "--model", "acme/tiny", "--out", "e"]);
        start.Environment["DOTNET_SYSTEM_IO_DISABLEFILELOCKING"] = "1";

        Command command = Run(start);

        Assert.True(command.Exit == 0, command.Error);
        Assert.Equal(_hub.Files.Keys.Order(), _hub.Downloaded.Order());
    }

    [Fact]
    public void A_model_is_read_by_its_name_and_data_needs_no_weights()
    {
        Command data = Run("data", _task.Data, "--model", "acme/tiny");
        Assert.True(data.Exit == 0, data.Error);
        Assert.Empty(_hub.Storage.Requests);
        string[] inspect = ["inspect", "--ids", "1,2,3", "--set", "dtype=fp32", "--model"];
        Assert.Equal(Command.Succeed([.. inspect, _task.Model]).Out, Run([.. inspect, "acme/tiny"]).Out);
    }

    [Fact]
    public void A_mistyped_path_makes_no_request()
    {
        Assert.Contains("no model folder model/tiny", Run("data", _task.Data, "--model", "model/tiny").Error);
        Assert.Empty(_hub.Server.Requests);
    }

    public void Dispose()
    {
        _hub.Dispose();
        _task.Dispose();
    }

    private Command Run(params string[] args) => Run(Command.StartInfo(args));

    private Command Run(ProcessStartInfo start)
    {
        start.WorkingDirectory = _task.Folder.Root;
        start.Environment["HF_ENDPOINT"] = _hub.Server.Url;
        start.Environment["HF_HOME"] = _task.Path("home");
        start.Environment["HF_HUB_OFFLINE"] = "0";
        return Command.Spawn(start);
    }
}
