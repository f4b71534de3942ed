namespace Casp.Templates;

/// <summary>A failure on its way to <see cref="Template"/>, which adds the template's name.</summary>
internal sealed class TemplateException(string message, int? line = null) : Exception(message)
{
    private int? line = line;

    /// <summary>Keeps the innermost line. Returns false, so that as an exception filter it catches nothing.</summary>
    public bool Locate(int at)
    {
        line ??= at;
        return false;
    }

    public InputException ForUser(string name) =>
        new(line is null ? $"{name}: {Message}" : $"{name}, line {line}: {Message}", this);
}
