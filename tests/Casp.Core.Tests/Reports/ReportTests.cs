using System.Globalization;
using Casp.Reports;
using Casp.Reports.Page;

namespace Casp.Core.Tests.Reports;

public sealed class ReportTests : IDisposable
{
    private readonly Experiment _lab = new();

    [Fact]
    public void The_headline_does_not_depend_on_where_GRPO_is_listed()
    {
        using var all = new Experiment();
        string start = all.Add("sft", "sft", _ => 1), best = all.Add("casp", "casp", i => 4 + (i % 3));
        string grpo = all.Add("grpo", "grpo", i => i % 2), other = all.Add("psr", "psr", _ => 0);

        Assert.StartsWith("Against supervised, CaSP is", Report.Of(start, best, grpo, other).Findings[0]);
        Assert.Equal(Report.Of(start, grpo, best).Findings, Report.Of(start, best, grpo).Findings);
    }

    public void Dispose() => _lab.Dispose();

    [Fact]
    public void The_first_model_is_the_baseline_and_the_finding_claims_only_what_is_clear()
    {
        string grpo = _lab.Add("g", "grpo", _ => 2), casp = _lab.Add("c", "casp", _ => 4);
        string noisy = _lab.Add("n", "nsr", i => i < 11 ? 3 : 1);

        Assert.Equal(
            ["Against GRPO, CaSP is 25.0 points higher at pass@1 and shows no clear difference at pass@8."],
            Report.Of(grpo, casp).Findings);
        Assert.StartsWith("Against CaSP, GRPO is 25.0 points lower", Report.Of(casp, grpo).Findings[0]);
        Assert.Equal(
            ["Against GRPO, NSR shows no clear difference at pass@1 or pass@8."], Report.Of(grpo, noisy).Findings);
    }

    [Fact]
    public void A_parent_folder_puts_baselines_first_and_joins_only_runs_that_differ_in_seed_alone()
    {
        _lab.Add("a0", "casp", _ => 4);
        _lab.Add("a1", "casp", _ => 6, seed: 1);
        _lab.Add("b", "casp", _ => 4, seed: 2, alpha: 0.2);
        _lab.Add("g", "grpo", _ => 3);
        _lab.Add("s", "sft", _ => 1);

        var report = Report.Of(_lab.Folder.Root);

        Assert.Equal(
            [("supervised", 1, 1), ("GRPO", 1, 1), ("CaSP (casp.alpha=0.01)", 2, 2), ("CaSP (casp.alpha=0.2)", 1, 1)],
            report.Models.Select(model => (model.Name, model.Evaluations.Count, model.Runs.Count)));
        ComparedModel seeds = report.Comparisons[0].Models[2];
        Assert.Equal(0.25, seeds.Differences["GRPO"][1].Value, 9);
        Assert.False(seeds.Differences["GRPO"][1].Clear);
        Assert.Equal(4, Report.Of(_lab.Folder.Path("runs"), _lab.Folder.Path("evals")).Models.Count);
    }

    [Fact]
    public void Only_shared_problems_temperatures_and_K_are_compared_and_that_is_said()
    {
        _lab.Temperatures = [0.5, 1];
        string large = _lab.Add("g", "grpo", i => i < 10 ? 4 : 0);
        (_lab.Temperatures, _lab.Problems, _lab.Samples, _lab.Fingerprint) = ([1], 10, 4, "subset");

        var report = Report.Of(large, _lab.Add("c", "casp", _ => 2));

        Comparison shared = report.Comparisons[0];
        Assert.Equal((1, 10, 4), (shared.Temperature, shared.Problems["test"], shared.Ks[^1]));
        Assert.Equal(0, shared.Models[1].Differences["GRPO"][1].Value);
        Assert.All(
            ["10 of 20", "K stops at 4", "temperature 0.5", "paired by id"],
            part => Assert.Contains(part, string.Concat(report.Notes)));
    }

    [Fact]
    public void Benchmarks_are_matched_by_contents_and_not_by_name()
    {
        string first = _lab.Add("g", "grpo", _ => 2);
        _lab.Benchmarks = ["renamed"];
        string renamed = _lab.Add("c", "casp", _ => 4);
        (_lab.Benchmarks, _lab.Fingerprint, _lab.Text) = (["test"], "other", "another question");

        var report = Report.Of(first, renamed, _lab.Add("n", "nsr", _ => 8));

        Assert.Equal([2, 1], report.Comparisons.Select(comparison => comparison.Models.Length));
        Assert.Equal(["Not compared with GRPO, for lack of shared problems: NSR."], report.Notes);
    }

    [Fact]
    public void An_evaluation_has_its_runs_curves_for_as_long_as_the_run_exists()
    {
        string evaluation = _lab.Add("g", "grpo", _ => 2);
        Assert.Contains("Λ of rank 2", ReportPage.Render(Report.Of(evaluation), ""));

        Directory.Delete(_lab.Folder.Path("runs"), recursive: true);
        string page = ReportPage.Render(Report.Of(evaluation), "");

        Assert.DoesNotContain("Λ of rank 2", page);
        Assert.Contains("is gone", page);
        Assert.Contains("GRPO scores 25.0% at pass@1 and 100.0% at pass@8.", page);
    }

    [Fact]
    public void The_page_is_the_same_in_every_culture()
    {
        _lab.Temperatures = [0.7];
        string[] folders = [_lab.Add("g", "grpo", i => i % 7), _lab.Add("c", "casp", i => i % 5)];
        string plain = ReportPage.Render(Report.Of(folders), "");
        CultureInfo before = CultureInfo.CurrentCulture, commas = (CultureInfo)before.Clone();
        commas.NumberFormat.NumberDecimalSeparator = ",";
        CultureInfo.CurrentCulture = commas;
        try
        {
            Assert.Equal(plain, ReportPage.Render(Report.Of(folders), ""));
        }
        finally
        {
            CultureInfo.CurrentCulture = before;
        }
    }

    [Fact]
    public void Text_is_escaped_wherever_it_stands()
    {
        _lab.Text = "'><blink>\u202E{0}";
        _lab.Benchmarks = [_lab.Text, "b"];

        string page = ReportPage.Render(Report.OfGroups([(_lab.Text, [_lab.Add("g", "grpo", _ => 2)])]), "");

        Assert.DoesNotContain("<blink", page);
        Assert.DoesNotContain('\u202E', page);
        Assert.Contains(@"&#39;&gt;&lt;blink&gt;\u202e{0}", page);
    }

    [Fact]
    public void A_damaged_file_is_named_and_is_only_a_warning_after_a_run()
    {
        string folder = _lab.Add("g", "grpo", _ => 2), results = Path.Combine(folder, "results.json");
        File.WriteAllText(results, File.ReadAllText(results).Replace("\"correct\": 2", "\"correct\": 99"));
        List<Notice> log = [];

        Report.WriteInto(folder, log.Add);

        Assert.Contains(results, Assert.Throws<InputException>(() => Report.Of(folder)).Message);
        Assert.True(Assert.Single(log).IsWarning);
    }
}
