using static System.FormattableString;

namespace Casp.Reports.Page;

/// <summary>A point of a line, with its interval if it has one.</summary>
internal readonly record struct ChartPoint(double X, double Y, double? Low = null, double? High = null);

/// <summary>A model's line. <paramref name="Style"/> is the CSS classes that colour it and hide it.</summary>
internal sealed record ChartLine(string Name, string Style, ChartPoint[] Points)
{
    /// <summary>The values before they were smoothed, which are drawn faintly behind the line.</summary>
    public ChartPoint[] Raw { get; init; } = [];
}

/// <summary>Draws inline SVG about as wide as a phone, so that its text is legible at any page width.</summary>
internal sealed class Chart(Html html, Axis x, Axis y, int height = 230)
{
    private const int Width = 400;
    private const int Left = 44;
    private const int Right = Width - 16;
    private const int Top = 10;

    /// <summary>Longer lines have no dot on each point.</summary>
    private const int MostDots = 16;

    private int Bottom => height - 38;

    /// <summary>Draws a titled figure of lines, or nothing if none has a point.</summary>
    public static void Figure(Html html, string title, string hint, string unit, ChartLine[] lines, Axis? x = null)
    {
        ChartPoint[] points = [.. lines.SelectMany(line => line.Points.Concat(line.Raw))];
        if (points.Length == 0)
        {
            return;
        }

        var chart = new Chart(
            html,
            x ?? Axis.Around(points.Select(point => point.X).Append(0), leastStep: 1),
            Axis.Around(points.SelectMany(point => new[] { point.Y, point.Low ?? point.Y, point.High ?? point.Y })));
        using (html.Open($"<figure>"))
        {
            html.Add($"<figcaption><b>{title}</b><small>{hint}</small></figcaption>");
            using (chart.Frame(title, unit))
            {
                Array.ForEach(lines, chart.Line);
            }
        }
    }

    /// <summary>Opens the picture and draws its axes.</summary>
    public Html.Element Frame(string title, string unit)
    {
        Html.Element svg = html.Open($"<svg viewBox='0 0 {Width} {height}' role='img' aria-label='{title}'>");
        foreach ((double value, string label) in y.Ticks)
        {
            html.Add($"<path class='rule' d='M{Left} {Y(value):0.#}H{Right}'/>");
            html.Add($"<text x='{Left - 7}' y='{Y(value) + 4:0.#}' text-anchor='end'>{label}</text>");
        }

        foreach ((double value, string label) in x.Ticks)
        {
            html.Add($"<text x='{X(value):0.#}' y='{Bottom + 17}' text-anchor='middle'>{label}</text>");
        }

        html.Add($"<text x='{(Left + Right) / 2}' y='{height - 4}' text-anchor='middle'>{unit}</text>");
        return svg;
    }

    public void Bar(double from, double to, double value, string tip)
    {
        double top = Math.Min(Bottom - 1, Y(value));
        html.Add($"<rect x='{X(from) + 0.5:0.#}' y='{top:0.#}' width='{X(to) - X(from) - 1:0.#}' ");
        html.Add($"height='{Bottom - top:0.#}'><title>{tip}</title></rect>");
    }

    public void Line(ChartLine line)
    {
        using Html.Element group = html.Open($"<g class='{line.Style}'>");
        html.Add($"<title>{line.Name}</title>");
        ChartPoint[] ranged = [.. line.Points.Where(point => point.Low is not null)];
        if (ranged.Length > 1)
        {
            IEnumerable<string> edge = ranged.Select(point => At(point.X, point.High!.Value))
                .Concat(Enumerable.Reverse(ranged).Select(point => At(point.X, point.Low!.Value)));
            html.Add($"<polygon points='{string.Join(' ', edge)}'/>");
        }

        if (line.Raw.Length > 0)
        {
            html.Add($"<path class='raw' d='M{string.Join(' ', line.Raw.Select(point => At(point.X, point.Y)))}'/>");
        }

        html.Add($"<polyline points='{string.Join(' ', line.Points.Select(point => At(point.X, point.Y)))}'/>");
        foreach (ChartPoint point in line.Points.Length <= MostDots ? line.Points : [])
        {
            html.Add($"<circle cx='{X(point.X):0.#}' cy='{Y(point.Y):0.#}' r='2.6'>");
            html.Add($"<title>{line.Name}: {point.Y:G3}</title></circle>");
        }
    }

    private string At(double across, double up) => Invariant($"{X(across):0.#},{Y(up):0.#}");

    private double X(double value) => Left + (x.Share(value) * (Right - Left));

    private double Y(double value) => Bottom - (y.Share(value) * (Bottom - Top));
}
