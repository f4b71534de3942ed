using Casp.Evaluation;

namespace Casp.Reports.Page;

/// <summary>For each model, the entropy histogram and the probability bins of the first ranks.</summary>
internal sealed class CandidateSection(Html html, Legend legend)
{
    /// <summary>Shares on a log scale, because nearly all tokens fall in the first bin.</summary>
    private static readonly Axis Shares = new(-5, 0, [(-4, "0.01%"), (-2, "1%"), (0, "100%")]);

    public void Write(IReadOnlyList<ReportModel> models)
    {
        ReportModel[] measured = [.. models.Where(model => model.Candidates.Any(each => each.EntropyBins.Sum() > 0))];
        if (measured.Length == 0)
        {
            return;
        }

        int bins = measured.SelectMany(model => model.Candidates)
            .Max(each => Array.FindLastIndex(each.EntropyBins, count => count > 0) + 1);
        Axis entropy = Axis.Around([0, Math.Max(1, bins * CandidateStatistics.EntropyBinWidth)]);
        html.Add($"<h2>Candidates</h2><p>A collapsed model has few tokens of high entropy, and leaves ranks 2 and 3 ");
        html.Add($"almost no probability.</p>");
        using Html.Element grid = html.Open($"<div class='grid'>");
        foreach (ReportModel model in measured)
        {
            double temperature = model.Candidates[0].Temperature;
            CandidateStatistics[] seeds = [.. model.Candidates.Where(each => each.Temperature == temperature)];
            string source = model.Evaluations.Any(each => each.Candidates is not null) ? "evaluation" : "training";
            using Html.Element figure = html.Open($"<figure class='{legend.Style(model.Name)}'>");
            html.Add($"<figcaption><b><i></i>{model.Name}</b><small>{seeds.Sum(each => each.EntropyBins.Sum()):N0} ");
            html.Add($"tokens of {source}, at temperature {temperature}.</small></figcaption>");
            Histogram(Pool(seeds.Select(each => each.EntropyBins)), entropy);
            Ranks(seeds);
        }
    }

    /// <summary>Each bin's share of all the seeds' counts.</summary>
    private static double[] Pool(IEnumerable<long[]> seeds)
    {
        double[] counts =
        [
            .. seeds.SelectMany(bins => bins.Index())
                .GroupBy(bin => bin.Index, (_, all) => all.Sum(bin => (double)bin.Item)),
        ];
        double total = Math.Max(1, counts.Sum());
        return [.. counts.Select(count => count / total)];
    }

    private void Histogram(double[] shares, Axis entropy)
    {
        const double Width = CandidateStatistics.EntropyBinWidth;
        var chart = new Chart(html, entropy, Shares, height: 170);
        string last = Wording.Number((shares.Length - 1) * Width, "0.0");
        using Html.Element svg = chart.Frame(
            "Share of tokens by entropy",
            shares[^1] > 0 ? $"entropy in nats (last bar: {last} or more)" : "entropy in nats");
        foreach ((int bin, double share) in shares.Index().Where(bin => bin.Item > 0))
        {
            chart.Bar(bin * Width, (bin + 1) * Width, Math.Log10(share), $"{Wording.Number(100 * share, "0.###")}%");
        }
    }

    private void Ranks(CandidateStatistics[] seeds)
    {
        using Html.Element table = html.Open($"<table class='bins'>");
        html.Add($"<caption>% of positions, by the probability of each rank</caption><tr><th>from</th>");
        for (int bin = 0; bin < 10; bin++)
        {
            html.Add($"<th>{bin / 10.0:0.#}</th>");
        }

        html.Add($"</tr>");
        for (int rank = 0; rank < CandidateStatistics.Ranks; rank++)
        {
            using Html.Element row = html.Open($"<tr>");
            html.Add($"<th>rank {rank + 1}</th>");
            foreach (double share in Pool(seeds.Select(each => each.RankBins.ElementAtOrDefault(rank) ?? [])))
            {
                string text = share == 0 ? "" : Wording.Number(100 * share, share < 0.0995 ? "0.0" : "0");
                html.Add($"<td style='--p:{Math.Sqrt(share):0.##}'>{text}</td>");
            }
        }
    }
}
