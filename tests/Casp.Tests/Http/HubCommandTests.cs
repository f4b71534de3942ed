using System.Diagnostics;

namespace Casp.Tests.Http;

public sealed class HubCommandTests : IDisposable
{
    private readonly TinyTask _task = new();
    private readonly LoopbackHub _hub = new();

    [Fact]
    public void A_model_is_read_by_its_name_and_data_needs_no_weights()
    {
        foreach (string path in Directory.GetFiles(_task.Model))
        {
            _hub.Files[Path.GetFileName(path)] = File.ReadAllBytes(path);
        }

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

    private Command Run(params string[] args)
    {
        ProcessStartInfo start = Command.StartInfo(args);
        start.WorkingDirectory = _task.Folder.Root;
        start.Environment["HF_ENDPOINT"] = _hub.Server.Url;
        start.Environment["HF_HOME"] = _task.Path("home");
        start.Environment["HF_HUB_OFFLINE"] = "0";
        return Command.Spawn(start);
    }
}
