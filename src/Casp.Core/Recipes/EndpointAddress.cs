using System.Net.Http.Headers;
using System.Text;
using System.Text.RegularExpressions;
using Casp.Http;

namespace Casp.Recipes;

/// <summary>Where an OpenAI-compatible server takes requests, and the credentials that go with them.</summary>
internal sealed partial class EndpointAddress
{
    private const string ChatRoute = "/chat/completions";
    private const string CompletionsRoute = "/completions";

    /// <summary><paramref name="section"/> is the part of the recipe that errors name.</summary>
    public EndpointAddress(EndpointSettings settings, string section = "endpoint")
    {
        // Neither error quotes its value, which may hold a key.
        string text = settings.Url?.Trim() ?? "";
        if (!Uri.TryCreate(text, UriKind.Absolute, out Uri? url) || url.Scheme is not ("http" or "https"))
        {
            string key = section + ".url";
            string name = section == "endpoint" ? Spelling.Of($"--endpoint ({key})", key) : key;
            throw new InputException($"{name} must be a URL such as http://localhost:8000/v1.");
        }

        if (!VariableName().IsMatch(settings.KeyVariable))
        {
            throw new InputException(
                $"{section}.key_variable takes the name of an environment variable, not the key.");
        }

        string? token = Secrets.Checked(Environment.GetEnvironmentVariable(settings.KeyVariable), settings.KeyVariable);
        string[] login = url.UserInfo.Split(':', 2);
        string? basic = url.UserInfo.Length == 0 ? null : Convert.ToBase64String(
            Encoding.UTF8.GetBytes(Uri.UnescapeDataString($"{login[0]}:{login.ElementAtOrDefault(1)}")));
        Authorization = basic is not null ? new("Basic", basic) : token is not null ? new("Bearer", token) : null;
        IEnumerable<string> query = url.Query.TrimStart('?').Split('&')
            .Where(pair => !pair.StartsWith("api-version=", StringComparison.Ordinal))
            .Select(pair => pair.Split('=', 2)[^1]);
        Secrets = new Secrets([token, basic, login.LastOrDefault(part => part.Length > 0), .. query]);

        string origin = $"{url.Scheme}://{url.Authority}";
        string path = url.AbsolutePath.TrimEnd('/');
        Shown = origin + Secrets.Hide(path);
        bool Ends(string route) => path.EndsWith(route, StringComparison.Ordinal);
        Api = Ends(ChatRoute) ? EndpointApi.Chat : Ends(CompletionsRoute) ? EndpointApi.Completions : settings.Api;
        string route = Api == EndpointApi.Chat ? ChatRoute : CompletionsRoute;
        string[] endings = Ends(route) ? [""] : Versioned().IsMatch(path) ? [route] : ["/v1" + route, route];
        Routes = [.. endings.Select(ending => new Uri(origin + path + ending + url.Query))];
    }

    /// <summary>The URL without its login, its query or the key: the only form that is printed or saved.</summary>
    public string Shown { get; }

    /// <summary>The API that the URL names, or else that of the settings.</summary>
    public EndpointApi Api { get; }

    /// <summary>The URLs that the user may have meant, the likeliest first.</summary>
    public IReadOnlyList<Uri> Routes { get; }

    public AuthenticationHeaderValue? Authorization { get; }

    public Secrets Secrets { get; }

    [GeneratedRegex(@"/v[0-9]+[a-z0-9]*(/|\z)")]
    private static partial Regex Versioned();

    [GeneratedRegex(@"^[A-Za-z_][A-Za-z0-9_]*\z")]
    private static partial Regex VariableName();
}
