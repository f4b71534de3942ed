using Casp.Environments;

namespace Casp.Reports.Page;

/// <summary>One response or episode on the page, with its verdict.</summary>
internal static class ResponseRow
{
    public const int LongestText = 3000;

    /// <summary>Keeps both ends, since an answer comes last.</summary>
    public static string Shorten(string text, int length) =>
        text.Length <= length ? text : $"{text[..(length / 2)]} […] {text[^(length / 2)..]}";

    public static void Response(this Html html, string text, bool correct, string reason, Transcript? episode = null)
    {
        using Html.Element row = html.Open($"<div class='response'>");
        html.Add($"<span class='{(correct ? "good" : "bad")}'>{(correct ? "right" : "wrong")}</span>");

        // A parser drops the first line break of a pre, so it gets one that is not the model's.
        if (episode is null)
        {
            html.Add($"<pre>\n{Shorten(text, LongestText)}</pre><small>{Shorten(reason, 300)}</small>");
            return;
        }

        using (html.Open($"<div class='turns'>"))
        {
            foreach ((bool isOwn, string line) in episode.Lines())
            {
                html.Add($"<pre class='{(isOwn ? "own" : "read")}'>\n{Shorten(line, LongestText)}</pre>");
            }
        }

        html.Add($"<small>{Shorten(reason, 300)}<br>{episode.Summary}</small>");
    }
}
