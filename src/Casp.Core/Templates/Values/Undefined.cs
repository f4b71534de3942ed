namespace Casp.Templates.Values;

/// <summary>A missing value. It prints as nothing, is false and is empty; any other use is an error.</summary>
internal sealed class Undefined(string reason)
{
    public TemplateException Error() => new(reason);
}
