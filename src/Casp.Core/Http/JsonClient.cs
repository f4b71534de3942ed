using System.Net.Http.Headers;
using System.Text;
using System.Text.Json;

namespace Casp.Http;

/// <summary>Exchanges JSON with a server. Every failure is a <see cref="ServerException"/>. Thread-safe.</summary>
/// <param name="authorization">Goes with each request.</param>
/// <param name="secrets">Are hidden in whatever is quoted of the server's.</param>
/// <param name="seconds">The time allowed for a request.</param>
/// <param name="timeoutKey">The recipe key that sets that time, if there is one.</param>
internal sealed class JsonClient(
    AuthenticationHeaderValue? authorization, Secrets secrets, double seconds, string? timeoutKey = null) : IDisposable
{
    private const int LargestReply = 256 << 20;

    // A redirect would send the user's data to a host that the user did not name.
    private readonly HttpClient _http = new(
        new SocketsHttpHandler { AllowAutoRedirect = false, ConnectTimeout = TimeSpan.FromSeconds(30) })
    {
        Timeout = TimeSpan.FromSeconds(Math.Max(0.001, seconds)),
        MaxResponseContentBufferSize = LargestReply,
    };

    public Task<string> Get(Uri route, CancellationToken cancel) => Send(route, null, cancel);

    public Task<string> Post(Uri route, object body, CancellationToken cancel) =>
        Send(route, JsonSerializer.Serialize(body), cancel);

    public void Dispose() => _http.Dispose();

    private async Task<string> Send(Uri route, string? json, CancellationToken cancel)
    {
        using var request = new HttpRequestMessage(json is null ? HttpMethod.Get : HttpMethod.Post, route);
        request.Content = json is null ? null : new StringContent(json, Encoding.UTF8, "application/json");
        request.Headers.Authorization = authorization;
        request.Headers.UserAgent.ParseAdd("casp");
        try
        {
            using HttpResponseMessage response = await _http.SendAsync(request, cancel).ConfigureAwait(false);
            byte[] bytes = await response.Content.ReadAsByteArrayAsync(cancel).ConfigureAwait(false);
            string reply = Encoding.UTF8.GetString(bytes).TrimStart('\uFEFF');
            if (response.IsSuccessStatusCode)
            {
                return reply;
            }

            string why = response.Headers.Location is Uri url ? $"moved to {url}" : CompletionReply.Complaint(reply);
            throw ServerException.Of(response, secrets.Quote(why));
        }
        catch (Exception e) when (e is HttpRequestException or IOException or OperationCanceledException)
        {
            cancel.ThrowIfCancellationRequested();
            throw new ServerException(e is OperationCanceledException
                ? "no answer in time" + (timeoutKey is null ? "" : $" ({timeoutKey} is {seconds})")
                : secrets.Quote(e.GetBaseException().Message));
        }
    }
}
