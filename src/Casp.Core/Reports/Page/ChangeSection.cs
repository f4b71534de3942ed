using Casp.Reports.Changes;
using static Casp.Reports.Page.ResponseRow;

namespace Casp.Reports.Page;

/// <summary>The problems that were broken, fixed and never solved, with a response from before and after.</summary>
internal sealed class ChangeSection(Html html, Legend legend)
{
    /// <summary>Of each list. The file has all.</summary>
    private const int MostShown = 10;

    public void Write(ChangedProblem[] problems, string file)
    {
        if (problems.Length == 0)
        {
            return;
        }

        html.Add($"<h2>What changed</h2><p>Up to {MostShown} problems of each kind, the largest changes first. ");
        html.Add($"{file}, beside this page, has all.</p>");
        foreach (var list in problems.GroupBy(each => (each.Model, each.Baseline, each.Change)))
        {
            string fate = list.Key.Change == Fate.NeverSolved ? "Never solved" : list.Key.Change.ToString();
            using Html.Element details = html.Open($"<details class='{legend.Style(list.Key.Model)}'>");
            html.Add($"<summary><b>{fate}: {list.Count():N0}</b> ");
            html.AddWithNames($"from {list.Key.Baseline} to {list.Key.Model}");
            html.Add($"</summary>");
            foreach (ChangedProblem problem in list.Take(MostShown))
            {
                Write(problem);
            }
        }
    }

    private void Write(ChangedProblem problem)
    {
        using Html.Element section = html.Open($"<section>");
        html.Add($"<h3><small>{problem.Benchmark} #{problem.Id}</small> {Shorten(problem.Question ?? "", 600)}</h3>");
        if (problem.Answer is { Length: > 0 } answer)
        {
            html.Add($"<p class='label'>Expected: {Shorten(answer, 300)}</p>");
        }

        foreach ((string when, Showing shown) in new[] { ("Before", problem.Before), ("After", problem.After) })
        {
            html.Add($"<p class='label'>{when}: {shown.Correct} of {shown.Samples} right</p>");
            if (shown.Response is not null)
            {
                html.Response(shown.Response, shown.ResponseCorrect, shown.Reason ?? "", shown.Episode);
            }
        }
    }
}
