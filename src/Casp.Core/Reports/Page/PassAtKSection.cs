using Casp.Statistics;

namespace Casp.Reports.Page;

/// <summary>The charts of pass@K against K.</summary>
internal sealed class PassAtKSection(Html html, Legend legend)
{
    public void Write(IEnumerable<Comparison> comparisons)
    {
        foreach (Comparison comparison in comparisons.Where(comparison => comparison.HasCurve))
        {
            html.Add($"<h2>pass@K <small>{comparison.Scope}</small></h2>");
            using Html.Element grid = html.Open($"<div class='grid'>");
            void Draw(string title, string hint, Func<ComparedModel, int, Estimate?> value)
            {
                ChartLine Line(ComparedModel model) => new(model.Name, legend.Style(model.Name),
                [
                    .. comparison.Ks.Select(k => (K: Math.Log2(k), Y: value(model, k))).Where(p => p.Y is not null)
                        .Select(p => Point(p.K, p.Y!.Value)),
                ]);

                Chart.Figure(html, title, hint, "K", [.. comparison.Models.Select(Line)], Axis.OfKs(comparison.Ks));
            }

            bool alone = comparison.Models.Length == 1;
            Draw(
                "Problems solved, %",
                alone ? "By any of K samples, with the 95% interval." : "By any of K samples.",
                (model, k) => alone ? model.PassAtK[k] : Bare(model.PassAtK[k].Value));
            foreach (string baseline in comparison.Baselines)
            {
                Draw($"Difference from {baseline}", "In points, with paired 95% intervals.", (model, k) =>
                    model.Differences.GetValueOrDefault(baseline)?[k] is Difference gap
                        ? new Estimate(gap.Value, gap.Low, gap.High)
                        : model.Name == baseline ? Bare(0) : null);
            }

            foreach ((string name, int count) in comparison.Problems.Where(_ => comparison.Problems.Count > 1))
            {
                string hint = $"{Wording.Count(count, "problem")}.";
                Draw($"{name}, %", hint, (model, k) => Bare(model.Benchmarks[name][k]));
            }
        }
    }

    private static Estimate Bare(double value) => new(value, value, value);

    private static ChartPoint Point(double x, Estimate y) => new(x, 100 * y.Value, 100 * y.Low, 100 * y.High);
}
