using Casp.Templates;

namespace Casp.Core.Tests.Templates;

internal static class Rendering
{
    public static readonly DateTime Now = new(2025, 3, 7, 15, 4, 5);

    /// <summary>Renders a template named <c>chat.jinja</c> whose one variable is <c>value</c>.</summary>
    public static string Of(string source, object? value = null) =>
        Template.Parse(source, "chat.jinja").Render(new Dictionary<string, object?> { ["value"] = value }, Now);

    public static string Error(string source, object? value = null) =>
        Assert.Throws<InputException>(() => Of(source, value)).Message;
}
