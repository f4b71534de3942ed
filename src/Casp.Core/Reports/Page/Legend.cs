namespace Casp.Reports.Page;

/// <summary>The models' colours, and tick boxes that show and hide each model through CSS alone.</summary>
internal sealed class Legend(Report report)
{
    private const int Colours = 9;
    private const int Dashes = 3;

    /// <summary>More lines than this in one chart cannot be told apart, so the others start hidden.</summary>
    private const int MostShown = 6;

    private readonly List<string> _names = [.. report.Models.Select(model => model.Name)];

    /// <summary>The classes that give a colour and dashes: grey for 0, and then each in turn.</summary>
    public static string Colour(int index) =>
        index <= 0 ? "c0" : $"c{((index - 1) % Colours) + 1} d{(index - 1) / Colours % Dashes}";

    /// <summary>
    /// A model's. Grey is for a baseline and for rows that have no line, so a model by itself skips it.
    /// </summary>
    public string Colour(string name) => Colour(_names.Count == 1 ? 1 : _names.IndexOf(name));

    /// <summary>Those, and the class that the model's tick box hides.</summary>
    public string Style(string name) => $"{Colour(name)} m{_names.IndexOf(name)}";

    public void WriteRules(Html html)
    {
        for (int i = 0; i < _names.Count; i++)
        {
            html.Add($"body:has(#m{i}:not(:checked)) .m{i}{{display:none}}");
            html.Add($"body:has(label:hover #m{i}:checked) g:not(.m{i}){{opacity:.15}}");
        }
    }

    public void Write(Html html)
    {
        if (_names.Count <= 1)
        {
            return;
        }

        IEnumerable<string> leading = report.Shown.Take(1).SelectMany(comparison => comparison.Baselines.Concat(
            comparison.Models.OrderByDescending(m => m.PassAtK[comparison.Ks[^1]].Value).Select(model => model.Name)));
        string[] shown = [.. leading.Union(_names).Take(MostShown)];
        using Html.Element legend = html.Open($"<nav aria-label='Models shown'>");
        html.Add($"<small>Show</small>");
        foreach ((int index, string name) in _names.Index())
        {
            html.Add($"<label class='{Colour(name)}'><input type='checkbox' id='m{index}' ");
            html.Add($"{(shown.Contains(name) ? "checked" : "")}><i></i>");
            html.AddWithNames(name);
            html.Add($"</label>");
        }
    }
}
