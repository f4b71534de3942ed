using System.Collections.Concurrent;
using Casp.Evaluation;
using Casp.Recipes;
using Casp.Verifiers;

namespace Casp.Core.Tests.Verifiers.Python;

/// <summary>What <c>casp grade</c> makes of a file of responses.</summary>
internal sealed record Graded(Verdict[] Verdicts, string[] Warnings)
{
    /// <summary>A 1 for each right response, and a 0 for each wrong one.</summary>
    public string Right => string.Concat(Verdicts.Select(verdict => verdict.Correct ? '1' : '0'));

    public Dictionary<string, double?> Metrics => MeanReward.Of(Verdicts).Metrics().ToDictionary();

    /// <summary>Grades a file of the fixtures with some functions of one Python file, and one key set.</summary>
    public static Graded Of(string responses, string file, IEnumerable<string> functions, string setting = "")
    {
        Programs.Find("python3");
        Recipe recipe = Recipe.Default.With("reward.functions", functions.Select(name => $"{file}:{name}"));
        recipe = setting.Length > 0 ? recipe.Assign(setting) : recipe;
        ConcurrentQueue<Notice> log = [];
        using var verifier = new BuiltInVerifiers(recipe) { Log = log.Enqueue };
        StoredResponse[] read = new ResponseFile(recipe.Settings.ReaderFor(ownReward: false), null, null)
            .Read(Repository.Fault(responses), _ => { });
        Verdict[] verdicts = Grading.Verify(read, verifier, _ => { }, CancellationToken.None);
        Grading.CheckRule(read, verdicts, verifier, log.Enqueue);
        return new Graded(verdicts, [.. log.Where(notice => notice.IsWarning).Select(notice => notice.Text)]);
    }
}
