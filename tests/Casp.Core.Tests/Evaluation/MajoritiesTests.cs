using System.Text.Json;
using Casp.Core.Tests.Solving;
using Casp.Evaluation;
using Casp.Problems;
using Casp.Recipes;
using Casp.Reports;
using Casp.Runs;
using Casp.Verifiers;

namespace Casp.Core.Tests.Evaluation;

public sealed class MajoritiesTests : IDisposable
{
    private readonly TempFolder _folder = new();

    private string Root => _folder.Path("eval");

    [Fact]
    public void Equal_answers_vote_together_whether_right_or_wrong()
    {
        EvaluationResults results = Evaluate();

        Assert.Equal(1, results.PassAtK[5]);
        Assert.Equal(results.PassAtK[1], results.MajorityAtK![1], 1e-12);
        Assert.Equal([1.0, 0.0], results.Temperatures[0].Benchmarks[0].Problems.Select(each => each.MajorityAtK![5]));
        Assert.Contains("maj@5", File.ReadAllText(Page()), StringComparison.Ordinal);
    }

    [Fact]
    public void Results_without_it_get_it_from_their_samples_and_counts_stay_the_same()
    {
        EvaluationResults results = Evaluate();
        string Counts() => JsonSerializer.Serialize(EvaluationCounts.Of(new StoredEvaluation(Root, _ => { })));
        string counts = Counts();
        var without = TemperatureResult.Of(
            1, results.Temperatures[0].Benchmarks[0].Problems.Select(each => ("", each with { MajorityAtK = null })));
        (results with { Temperatures = [without] }).Write(Root);

        Assert.DoesNotContain("majority", File.ReadAllText($"{Root}/results.json"), StringComparison.Ordinal);
        Assert.Equal(0.5, Report.Of(Root).Comparisons[0].Models[0].MajorityAtK![5].Value);
        Assert.Equal(counts, Counts());

        File.Delete(_folder.Path("eval/samples.jsonl"));
        Assert.DoesNotContain("maj@", File.ReadAllText(Page()), StringComparison.Ordinal);
    }

    [Fact]
    public void A_study_and_a_reward_without_answers_have_none()
    {
        Evaluate();
        Assert.Null(Report.OfGroups([("model", [Root])]).Comparisons[0].Models[0].MajorityAtK);

        Directory.Delete(Root, recursive: true);
        Assert.Null(Evaluate(RewardPart.Of("short", request => request.Text.Length < 4 ? 1 : 0).Verifier).MajorityAtK);
    }

    public void Dispose() => _folder.Dispose();

    private string Page()
    {
        Report.Of(Root).Write(_folder.Path("report.html"));
        return _folder.Path("report.html");
    }

    private EvaluationResults Evaluate(IVerifier? verifier = null)
    {
        using var builtIn = new BuiltInVerifiers();
        Problem[] problems = [new("a", "?", "1/2"), new("b", "?", "3")];
        Settings settings = Recipe.Default.With("model", "m").With("eval.samples", 5).Settings;
        var model = new ScriptedResponder("3", "3", "1/2", "0.5", @"\frac{2}{4}");
        using var folder = new EvaluationFolder(Root, settings, new Provenance("eval", []), problems, _ => { });
        SampleCollector[] collectors =
            folder.Complete(problems, (each, save) => each.Collect(model, verifier ?? builtIn, save, default), null);
        folder.Write(collectors, tooLong: 0);
        return EvaluationResults.Read(Root);
    }
}
