using System.Text.Json;
using Casp.Evaluation;
using Casp.Problems;
using Casp.Reports;
using Casp.Reports.Changes;
using Casp.Reports.Page;
using Casp.Statistics;

namespace Casp.Core.Tests.Reports;

public sealed class ChangesTests : IDisposable
{
    private readonly Experiment _lab = new() { Problems = 120 };

    [Fact]
    public void One_broken_kind_of_four_problems_is_found_amid_a_large_gain()
    {
        string before = Add("sft", "sft", i => i < 4 ? 8 : i % 4), after = Add("grpo", "grpo", i => i < 4 ? 0 : 6);

        Report report = Report.Of(before, after);

        Assert.Equal(new Loss("GRPO", "supervised", "kind", "k0", 4, 1, 0), Assert.Single(report.Changes!.Losses));
        Assert.StartsWith("Against supervised, GRPO is 51.0 points higher", report.Findings[0]);
        Assert.EndsWith("whose kind is 'k0': pass@1 fell from 100.0% to 0.0%.", report.Findings[^1]);
        Assert.Equal(30, Assert.Single(report.Changes.Breakdowns).Values.Length);
    }

    [Fact]
    public void Losses_that_have_nothing_to_do_with_a_group_are_seldom_blamed_on_one()
    {
        var random = new RandomStream(5);
        int Right(double chance) => Enumerable.Range(0, 8).Count(_ => random.NextDouble() < chance);
        int alarms = Enumerable.Range(0, 200).Count(_ =>
        {
            PairedCounts[] all =
            [
                .. Enumerable.Range(0, 60).Select(_ =>
                    new PairedCounts(Right(random.NextDouble()), 8, Right(random.NextDouble() < 0.3 ? 0 : 0.8), 8)),
            ];
            return all.Chunk(5).Any(group => GroupLoss.IsClear(group, all, 0.05 / 12, isGreedy: false));
        });

        Assert.InRange(alarms, 1, 16);
    }

    [Fact]
    public void A_group_that_only_fails_to_gain_has_not_lost()
    {
        PairedCounts[] level = [.. Enumerable.Range(0, 10).Select(i => new PairedCounts(8, 8, i == 0 ? 7 : 8, 8))];
        PairedCounts[] all = [.. level, .. Enumerable.Repeat(new PairedCounts(0, 8, 8, 8), 100)];

        Assert.False(GroupLoss.IsClear(level, all, 0.01, isGreedy: false));
    }

    [Fact]
    public void Scores_by_a_column_are_the_means_of_its_problems_in_the_order_of_its_numbers()
    {
        string folder = Add("grpo", "grpo", i => i % 12 == 10 ? 2 : 8);

        Breakdown levels = Assert.Single(Report.Of([folder], ["level"]).Changes!.Breakdowns);

        Assert.Equal("info.level", levels.Column);
        Assert.Equal(Enumerable.Range(0, 12).Select(i => $"Level {i}"), levels.Values.Select(each => each.Value));
        Assert.Equal([0.25, 1], levels.Values[10].PassAtK["GRPO"].Values);
        Assert.Contains(
            "They have kind, info.level", Assert.Throws<InputException>(() => Report.Of([folder], ["lvl"])).Message);
    }

    [Fact]
    public void The_file_and_the_page_list_each_fate_with_a_response_from_before_and_after()
    {
        _lab.Text = "<b>before</b>";
        string before = Add("sft", "sft", i => i switch { 0 => 8, 1 => 1, 2 => 0, _ => 4 });
        _lab.Text = "after";
        string after = Add("grpo", "grpo", i => i switch { 0 => 4, 1 => 5, 2 => 0, _ => 7 });

        Report.Of(before, after).Write(_lab.Folder.Path("page.html"));

        JsonElement[] lines =
            [.. File.ReadLines(_lab.Folder.Path("page.changes.jsonl")).Select(l => JsonElement.Parse(l))];
        Assert.Equal(
            ["broken question 0", "fixed question 1", "never_solved question 2"],
            lines.Select(line => $"{line.GetProperty("change")} {line.GetProperty("question")}"));
        Assert.Equal(
            ["<b>before</b>", "after"],
            ((string[])["before", "after"]).Select(when => $"{lines[0].GetProperty(when).GetProperty("response")}"));
        string page = File.ReadAllText(_lab.Folder.Path("page.html"));
        Assert.Contains("Broken: 1", page);
        Assert.DoesNotContain("<b>before", page);
    }

    [Fact]
    public void The_headline_is_the_gain_of_the_trained_model_and_greedy_answers_get_no_curve()
    {
        _lab.Temperatures = [0, 1];
        string[] folders = [Add("base", "sft", _ => 0), Add("sft", "sft", _ => 2, 0.2), Add("grpo", "grpo", _ => 6)];

        Report report = Report.Of(folders);

        Assert.Matches("^Against supervised .*, GRPO is 75.0 points higher at pass@1", report.Findings[0]);
        Assert.StartsWith("With greedy answers, GRPO is 75.0 points higher than supervised", report.Findings[1]);
        Assert.Equal(1, report.Main!.Temperature);
        Assert.Single(ReportPage.Render(report, "").Split("<h2>pass@K")[1..]);
    }

    [Theory]
    [InlineData(1e-6, 1e-6)]
    [InlineData(1e-7, 3e-7)]
    [InlineData(0, 0)]
    [InlineData(-1e160, 1e160)]
    public void An_axis_has_short_labels_and_little_room_to_spare(double low, double high)
    {
        var axis = Axis.Around([low, high]);

        Assert.All(axis.Ticks, tick => Assert.InRange(tick.Label.Length, 1, 8));
        Assert.InRange(axis.Share(low), -1e-6, 0.25);
        Assert.InRange(axis.Share(high), -1e-6, 1 + 1e-6);
        Assert.True(high == 0 || axis.High <= 2 * high);
    }

    public void Dispose() => _lab.Dispose();

    private string Add(string name, string method, Func<int, int> correct, double alpha = 0.01)
    {
        string folder = _lab.Add(name, method, correct, alpha: alpha);
        Problem Row(int i) => new($"{i}", $"question {i}", "")
        {
            Benchmark = "test",
            Fields = new Dictionary<string, JsonElement>
            {
                ["kind"] = JsonSerializer.SerializeToElement($"k{i / 4}"),
                ["info"] = JsonSerializer.SerializeToElement(new { level = $"Level {i % 12}" }),
            },
        };

        EvaluatedProblem.Write(folder, [.. Enumerable.Range(0, _lab.Problems).Select(Row)]);
        return folder;
    }
}
