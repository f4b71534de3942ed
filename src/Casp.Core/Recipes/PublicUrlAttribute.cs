using System.ComponentModel.DataAnnotations;

namespace Casp.Recipes;

/// <summary>Marks a key that holds a server's address. A run stores it as it is, so it must hold no secret.</summary>
[AttributeUsage(AttributeTargets.Property)]
internal sealed class PublicUrlAttribute : ValidationAttribute
{
    public PublicUrlAttribute() => ErrorMessage =
        "a URL such as http://localhost:8000, with no login or key in it. Those come from environment variables";

    /// <summary>Whether the name or the path of a program may stand in its place.</summary>
    public bool OrProgram { get; init; }

    public override bool IsValid(object? value) =>
        (OrProgram && value is string text && !text.Contains("://", StringComparison.Ordinal)) || IsPublic(value);

    private static bool IsPublic(object? value) => Uri.TryCreate(value as string, UriKind.Absolute, out Uri? url)
        && url is { Scheme: "http" or "https", UserInfo: "" }
        && (url.Query.Length == 0
            || (url.Query.StartsWith("?api-version=", StringComparison.Ordinal) && !url.Query.Contains('&')));
}
