using System.Diagnostics;
using System.Net;
using System.Text.Json;
using System.Text.RegularExpressions;
using Casp.Reports;
using Casp.Reports.Page;

namespace Casp.Core.Tests.Reports;

public sealed class BrowserTests
{
    /// <summary>Measures the report from a page around it, since the report itself allows no script.</summary>
    private const string Probe = """
        <script>
        const all = () => [...document.querySelectorAll('iframe')];
        onload = () => document.body.textContent = JSON.stringify(all().map(frame => {
          const page = frame.contentDocument;
          const lines = () => [...page.querySelector('svg').querySelectorAll('g')]
            .filter(line => getComputedStyle(line).display != 'none').length;
          const shown = lines();
          page.querySelector('input:not(:checked)').click();
          return {
            shown,
            clicked: lines(),
            overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
            broken: [...page.querySelectorAll('.number')].filter(each => each.getClientRects().length > 1).length,
            numbers: page.querySelectorAll('th .number').length,
            foreign: page.querySelectorAll('script, img, [src], [href]').length,
            response: page.querySelector('.response pre').textContent,
            column: [...page.querySelector('.matrix div').children].map(c => c.className + c.lastChild.textContent),
          };
        }));
        </script>
        """;

    [SkippableFact]
    public async Task A_report_of_25_models_fits_desktop_and_phone_and_keeps_text_as_text()
    {
        SlowTests.Mark();
        string? browser = (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator)
            .Select(folder => Path.Combine(folder, "chromium")).FirstOrDefault(File.Exists);
        Skip.If(browser is null, "chromium is not on the PATH.");
        using var lab = new Experiment { Benchmarks = ["a", "b"] };
        lab.Text = "\n</pre><script>document.title = 1</script><img src=x> &amp; " + new string('w', 500);
        var report = Report.OfGroups(Enumerable.Range(0, 25).Select((string, IReadOnlyList<string>) (m) =>
            ($"method {m} (optimizer.learning_rate=2.5e-05)", [lab.Add($"m{m}", "casp", i => i * (m + 1) % 9)])));
        string page = WebUtility.HtmlEncode(ReportPage.Render(report, ""));
        string frames = $"<iframe width=1280 srcdoc='{page}'></iframe><iframe width=360 srcdoc='{page}'></iframe>";

        string dom = await Load(browser, lab.Folder.Write("probe.html", $"<meta charset=utf-8>{Probe}{frames}"));

        string body = Regex.Match(dom, "<body>(.*)</body>").Groups[1].Value;
        JsonElement widths = JsonElement.Parse(WebUtility.HtmlDecode(body));
        Assert.Equal(2, widths.GetArrayLength());
        foreach (JsonElement seen in widths.EnumerateArray())
        {
            int Count(string name) => seen.GetProperty(name).GetInt32();
            Assert.Equal((6, 7, 0, 0), (Count("shown"), Count("clicked"), Count("overflow"), Count("foreign")));
            Assert.Equal((0, true), (Count("broken"), Count("numbers") >= 25));
            Assert.Equal(lab.Text, seen.GetProperty("response").GetString());
            Assert.Equal("""["60%","36%","taken1%"]""", seen.GetProperty("column").GetRawText());
        }
    }

    private static async Task<string> Load(string browser, string file)
    {
        string[] flags =
        [
            "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
            "--disable-component-update", "--disable-sync", $"--user-data-dir={file}.profile", "--dump-dom",
            .. Environment.IsPrivilegedProcess ? ["--no-sandbox"] : Array.Empty<string>(),
            new Uri(file).AbsoluteUri,
        ];
        using Process process = Process.Start(
            new ProcessStartInfo(browser, flags) { RedirectStandardOutput = true, RedirectStandardError = true })!;
        try
        {
            Task<string> output = process.StandardOutput.ReadToEndAsync();
            Task<string> error = process.StandardError.ReadToEndAsync();
            await Task.WhenAll(output, error, process.WaitForExitAsync()).WaitAsync(TimeSpan.FromMinutes(2));
            Assert.True(process.ExitCode == 0, await error);
            return await output;
        }
        finally
        {
            process.Kill(entireProcessTree: true);
        }
    }
}
