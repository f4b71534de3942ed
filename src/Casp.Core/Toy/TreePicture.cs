using System.Xml.Linq;

namespace Casp.Toy;

/// <summary>The methods' policies as one SVG. A line is as wide as the probability that flows along it.</summary>
internal static class TreePicture
{
    private const int PanelWidth = 380;
    private const int PanelHeight = 440;
    private const int Columns = 3;
    private const int RowHeight = 25;
    private const int StepWidth = 78;
    private const string Good = "#1a7f64";
    private const string Bad = "#c2410c";
    private const string Ink = "#1f2937";

    private static readonly XNamespace Svg = "http://www.w3.org/2000/svg";

    public static string Draw(IReadOnlyList<ToyResult> results)
    {
        int width = PanelWidth * Math.Min(Columns, results.Count);
        int height = PanelHeight * ((results.Count + Columns - 1) / Columns);
        XElement picture = Element("svg", ("viewBox", $"0 0 {width} {height}"), ("font-family", "sans-serif"));
        picture.Add(Element("rect", ("width", width), ("height", height), ("fill", "white")));
        foreach ((int index, ToyResult result) in results.Index())
        {
            (int row, int column) = Math.DivRem(index, Columns);
            XElement panel = Element("g", ("transform", $"translate({column * PanelWidth} {row * PanelHeight})"));
            TreePolicy policy = result.Median;
            panel.Add(Text(16, 26, Ink, $"{result.Method}: seed {policy.Seed}, median of {result.Runs.Length}", 16));
            panel.Add(Text(16, 46, Ink, $"accuracy {policy.Accuracy:F3}, {policy.Modes:F1} of 6 modes"));
            double next = 80;
            Node(panel, policy, "", ref next);
            picture.Add(panel);
        }

        return picture + "\n";
    }

    /// <summary>Draws a state and all after it, with leaves from <paramref name="next"/> down; returns its y.</summary>
    private static double Node(XElement panel, TreePolicy policy, string path, ref double next)
    {
        double x = 30 + (path.Length * StepWidth);
        double mass = policy.Reach(path);
        List<(double Y, double Mass, string Colour)> ends = [];
        foreach (string branch in Tree.Branches(path))
        {
            ends.Add((Node(panel, policy, branch, ref next), policy.Reach(branch), Good));
        }

        double y = ends.Count == 0 ? next : ends.Average(end => end.Y);
        if (ends.Count == 0)
        {
            panel.Add(Text(x + 16, y + 4, Ink, $"{path} {mass:0.0%}"));
            next += RowHeight;
        }
        else if (ends.Count < Tree.Actions.Length)
        {
            double lost = Math.Max(0, mass - ends.Sum(end => end.Mass));
            panel.Add(Text(x + StepWidth + 6, next + 4, Bad, $"dead ends {lost:0.0%}"));
            ends.Add((next, lost, Bad));
            next += RowHeight;
        }

        double middle = x + (StepWidth / 2.0);
        panel.AddFirst(ends.Select(end => Element(
            "path",
            ("d", FormattableString.Invariant($"M{x} {y}C{middle} {y} {middle} {end.Y} {x + StepWidth} {end.Y}")),
            ("fill", "none"),
            ("stroke", end.Colour),
            ("stroke-width", Math.Round(0.4 + (16 * end.Mass), 2)))));
        panel.Add(Element("circle", ("cx", x), ("cy", y), ("r", 10), ("fill", "white"), ("stroke", Good)));
        panel.Add(Text(x - 4, y + 4, Ink, $"{(path.Length == 0 ? "" : path[^1..])}"));
        return y;
    }

    private static XElement Text(double x, double y, string colour, FormattableString words, int size = 12)
    {
        XElement text = Element("text", ("x", x), ("y", y), ("fill", colour), ("font-size", size));
        text.Value = FormattableString.Invariant(words);
        return text;
    }

    private static XElement Element(string name, params (string Name, object Value)[] attributes) =>
        new(Svg + name, attributes.Select(attribute => new XAttribute(attribute.Name, attribute.Value)));
}
