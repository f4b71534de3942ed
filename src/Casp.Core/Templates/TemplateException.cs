namespace Casp.Templates;

/// <summary>A failure on its way to <see cref="Template"/>, which adds the template's name.</summary>
internal sealed class TemplateException(string message, int? line = null) : Exception(message)
{
    private int? _line = line;

    /// <summary>Keeps the innermost line. Returns false, so that as an exception filter it catches nothing.</summary>
    public bool Locate(int at)
    {
        _line ??= at;
        return false;
    }

    public InputException ForUser(string name) =>
        new(_line is null ? $"{name}: {Message}" : $"{name}, line {_line}: {Message}", this);
}
