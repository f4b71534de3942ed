namespace Casp;

/// <summary>A line for the user: a plain note, which any string is, or a warning.</summary>
internal sealed record Notice(string Text)
{
    public bool IsWarning { get; private init; }

    /// <summary>The training step that it is about, if it is about one.</summary>
    public int? Step { get; init; }

    /// <summary>The run that it is about, where several are shown together.</summary>
    public string? Run { get; init; }

    /// <summary>The text, after the run and the step that it is about.</summary>
    public string Placed
    {
        get
        {
            string place = string.Join(", ", new[] { Run, Step is null ? null : $"step {Step}" }.OfType<string>());
            return place.Length > 0 ? $"{place}: {Text}" : Text;
        }
    }

    public static implicit operator Notice(string text) => new(text);

    public static Notice Warning(string text) => new(text) { IsWarning = true };

    public override string ToString() => IsWarning ? $"Warning: {Placed}" : Placed;
}
