namespace Casp.Reports.Page;

/// <summary>The report as one HTML file with no script, which a policy also forbids to load anything.</summary>
internal static class ReportPage
{
    /// <summary><paramref name="changesFile"/> is the name of the file that lists all changed problems.</summary>
    public static string Render(Report report, string changesFile)
    {
        var html = new Html();
        var legend = new Legend(report);
        html.Add($"""
            <!doctype html>
            <html lang="en"><head><meta charset="utf-8">
            <meta name="viewport" content="width=device-width, initial-scale=1">
            <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
            <title>Casp report: {string.Join(", ", report.Models.Take(4).Select(model => model.Name))}</title>
            """);
        using (html.Open($"<style>"))
        {
            html.AddResource("report.css");
            legend.WriteRules(html);
        }

        html.Add($"</head><body><main>");
        Opening(html, report, legend);
        legend.Write(html);
        new PassAtKSection(html, legend).Write(report.Comparisons);
        foreach (ReportSection section in report.Sections)
        {
            html.Add($"<h2>{section.Title}</h2>");
            Tables(html, section.Notes, section.Tables, legend);
        }

        var curves = new CurveSections(html, legend, report.Models);
        curves.Validation();
        if (report.Training.Count > 0)
        {
            html.Add($"<h2>Training</h2>");
            if (report.Comparisons.Count > 0)
            {
                Table(html, ReportTable.Of(report.Training), legend);
            }

            curves.Training();
        }

        new ChangeSection(html, legend).Write(report.Changes?.Problems ?? [], changesFile);
        var responses = new ResponseSection(html, legend);
        responses.WriteTraining(report.Models);
        responses.Write(report.Models, open: report.Comparisons.Count > 0);
        if (report.Models.Any(model => model.Runs.Count + model.Candidates.Length > 0))
        {
            using Html.Element folded = html.Open($"<details class='diagnostics'>");
            html.Add($"<summary>Diagnostics: entropy, the likeliest tokens and the size of updates</summary>");
            curves.Diagnostics();
            new CandidateSection(html, legend).Write(report.Models);
        }

        html.Add($"<footer>Read from {string.Join(", ", report.Folders)}</footer></main></body></html>\n");
        return html.ToString();
    }

    private static void Opening(Html html, Report report, Legend legend)
    {
        string[] findings = report.Findings;
        html.Add($"<header><p class='brand'>Casp report</p><h1>");
        html.AddWithNames(findings[0]);
        html.Add($"</h1>");
        foreach (string finding in findings.Skip(1))
        {
            using Html.Element lead = html.Open($"<p class='lead'>");
            html.AddWithNames(finding);
        }

        html.Add($"<p>{report.Basis}</p></header>");
        report.Frontiers.ForEach(frontiers => FrontierChart.Write(html, frontiers));
        Tables(html, report.Notes, report.Tables, legend);
    }

    private static void Tables(Html html, IEnumerable<string> notes, IEnumerable<ReportTable> tables, Legend legend)
    {
        foreach (string note in notes)
        {
            html.Add($"<p class='note'>{note}</p>");
        }

        foreach (ReportTable table in tables)
        {
            Table(html, table, legend);
        }
    }

    private static void Table(Html html, ReportTable table, Legend legend)
    {
        using Html.Element card = html.Open($"<figure class='table'>");
        html.Add($"<figcaption><b>{table.Title}</b></figcaption><div class='scroll'>");

        // Equal columns line up from table to table, but a long cell would run into the next.
        bool wordy = table.Rows.Any(row => row.Skip(1).Any(cell => cell.Text.Length > 16));
        html.Add($"<table class='{(wordy ? "scores wordy" : "scores")}'><tr>");
        foreach (string heading in table.Header)
        {
            using Html.Element cell = html.Open($"<th scope='col'>");
            html.AddWithNames(heading);
        }

        html.Add($"</tr>");
        foreach (TableCell[] row in table.Rows)
        {
            using Html.Element line = html.Open($"<tr class='{legend.Colour(row[0].Text)}'>");
            html.Add($"<th scope='row'>");
            html.Add(table.HasModelRows ? (FormattableString)$"<i></i>" : $"");
            html.AddWithNames(row[0].Text);
            html.Add($"<small>{row[0].Detail}</small></th>");
            foreach (TableCell cell in row.Skip(1))
            {
                string tone = cell.Sign > 0 ? "good" : cell.Sign < 0 ? "bad" : "";
                html.Add($"<td><span class='{tone}'>{cell.Text}</span><small>{cell.Detail}</small></td>");
            }
        }

        html.Add($"</table></div>");
    }
}
