using System.ComponentModel.DataAnnotations;

namespace Casp.Recipes;

/// <summary>Marks a key that holds a server's address. A run stores it as it is, so it must hold no secret.</summary>
[AttributeUsage(AttributeTargets.Property)]
internal sealed class PublicUrlAttribute : ValidationAttribute
{
    public PublicUrlAttribute() => ErrorMessage =
        "a URL such as http://localhost:8000, with no login or key in it. Those come from environment variables";

    public override bool IsValid(object? value) => Uri.TryCreate(value as string, UriKind.Absolute, out Uri? url)
        && url is { Scheme: "http" or "https", UserInfo: "" }
        && (url.Query.Length == 0
            || (url.Query.StartsWith("?api-version=", StringComparison.Ordinal) && !url.Query.Contains('&')));
}
