using System.Text.Json;
using Casp.Testing;

namespace Casp.Tests.Reports;

public sealed class ReportCommandTests : IDisposable
{
    private readonly TinyTask _task = new();

    public void Dispose() => _task.Dispose();

    [Fact]
    public void Runs_and_evaluations_get_reports_of_their_own_and_can_be_compared()
    {
        string run = _task.Path("all/run"), page = _task.Path("new/page.html");
        Command.Succeed("train", _task.RecipeFile, "--out", run);
        Command.Succeed("eval", _task.RecipeFile, "--model", run, "-n", "4", "--out", _task.Path("all/after"));
        Command.Succeed("eval", _task.RecipeFile, "-n", "4", "--out", _task.Path("all/before"));

        JsonElement json = Command.Succeed("report", _task.Path("all"), "--out", page, "--json").Json;

        Assert.Contains("Λ of rank 1", File.ReadAllText(_task.Path("all/run/report.html")));
        Assert.Contains("CaSP scores", File.ReadAllText(_task.Path("all/after/report.html")));
        string finding = json.GetProperty("finding").GetString()!;
        Assert.StartsWith("Against model, CaSP", finding);
        Assert.Contains(finding, File.ReadAllText(page));
        Assert.StartsWith(finding, Command.Succeed("report", _task.Path("all"), "--out", page).Out);
        JsonElement models = json.GetProperty("comparisons")[0].GetProperty("models");
        static double AtFour(JsonElement byK) => byK.GetProperty("4").GetProperty("value").GetDouble();
        Assert.Equal(
            AtFour(models[1].GetProperty("pass_at_k")) - AtFour(models[0].GetProperty("pass_at_k")),
            AtFour(models[1].GetProperty("differences").GetProperty("model")),
            9);
        Assert.Contains("overwrite", Command.Refuse("report", run, "--out", Path.Combine(run, "metrics.jsonl")));
    }

    [Fact]
    public void A_report_that_cannot_be_written_does_not_fail_the_run()
    {
        string run = _task.Path("run");
        Command.Succeed("sft", _task.RecipeFile, "--out", run);
        File.Delete(Path.Combine(run, "report.html"));
        Directory.CreateDirectory(Path.Combine(run, "report.html"));

        Command resumed = Command.Succeed("sft", _task.RecipeFile, "--out", run, "--resume");

        Assert.Contains("is saved but report.html", resumed.Error);
    }

    [Fact]
    public void A_folder_without_results_is_refused()
    {
        Assert.Contains("holds no run", Command.Refuse("report", _task.Model));
        Assert.Contains("is not a folder", Command.Refuse("report", _task.Data));
    }
}
