using System.Diagnostics.CodeAnalysis;
using System.Globalization;
using System.Security.Cryptography;
using System.Text;

namespace Casp.Testing;

/// <summary>A hub with the one model <c>acme/tiny</c>, whose weights lie on a second server.</summary>
internal sealed class LoopbackHub : IDisposable
{
    public LoopbackHub()
    {
        Storage = new LoopbackServer(request => Alter(request, Contents(request, "ETag: \"storage\"")));
        Server = new LoopbackServer(request => Alter(request, Resolve(request)));
    }

    public LoopbackServer Server { get; }

    public LoopbackServer Storage { get; }

    public string Commit { get; set; } = new('a', 40);

    public Dictionary<string, byte[]> Files { get; } = [];

    /// <summary>Changes what either server would have answered.</summary>
    public Func<Received, Reply, Reply> Alter { get; set; } = (_, reply) => reply;

    public IEnumerable<string> Downloaded => Server.Requests
        .Where(request => request.Method == "GET" && request.Target.Contains("/resolve/", StringComparison.Ordinal))
        .Select(Name);

    [SuppressMessage("Security", "CA5350", Justification = "Git names its blobs by SHA-1.")]
    public string Hash(string name) => Convert.ToHexStringLower(IsLarge(name)
        ? SHA256.HashData(Files[name])
        : SHA1.HashData([.. Encoding.ASCII.GetBytes($"blob {Files[name].Length}\0"), .. Files[name]]));

    public void Dispose()
    {
        Server.Dispose();
        Storage.Dispose();
    }

    private static string Name(Received request) => request.Target.Split('/')[^1];

    private static bool IsLarge(string name) => name.EndsWith(".safetensors", StringComparison.Ordinal);

    private Reply Resolve(Received request)
    {
        string name = Name(request), commit = $"X-Repo-Commit: {Commit}";
        return request.Target.Split('/') switch
        {
            ["", "api", "resolve-cache", _] => Contents(request, commit, $"ETag: W/\"{Hash(name)}\""),
            not ["", "acme", "tiny", "resolve", _, _] => new Reply(401, ""),
            [.., string revision, _] when revision is not ("main" or "refs%2Fpr%2F1") && revision != Commit =>
                new Reply(404, "", "X-Error-Code: RevisionNotFound"),
            _ when !Files.ContainsKey(name) => new Reply(404, "", "X-Error-Code: EntryNotFound", commit),
            _ when IsLarge(name) => new Reply(
                302, "", commit, $"Location: {Storage.Url}/{name}", $"X-Linked-Etag: \"{Hash(name)}\"",
                $"X-Linked-Size: {Files[name].Length}"),
            _ => new Reply(307, "", commit, $"Location: /api/resolve-cache/{name}"),
        };
    }

    private Reply Contents(Received request, params string[] headers)
    {
        byte[] all = Files[Name(request)];
        int from = int.Parse(
            request.Headers.GetValueOrDefault("Range", "bytes=0-")[6..^1], CultureInfo.InvariantCulture);
        return from == 0
            ? new Reply(200, all, headers)
            : new Reply(206, all[from..], [.. headers, $"Content-Range: bytes {from}-{all.Length - 1}/{all.Length}"]);
    }
}
