using System.Collections.Concurrent;
using System.Net.Http.Headers;
using System.Text.Json;
using Casp.Environments;
using Casp.Http;
using Casp.Problems.Rows;
using Casp.Recipes;
using Microsoft.Extensions.AI;

namespace Casp.Agents;

/// <summary>
/// An OpenEnv server. Its sessions are kept between episodes, because a server frees a closed one only some time later.
/// </summary>
internal sealed class OpenEnvServer : IEnvironmentSource
{
    private static readonly TimeSpan TimeToConnect = TimeSpan.FromMinutes(1);

    private readonly ToolSource.Server _source;
    private readonly Secrets _secrets;
    private readonly ConcurrentStack<OpenEnvSession> _idle = [];
    private OpenEnvActions _actions = null!;

    private OpenEnvServer(ToolSource.Server source) => (_source, _secrets) = (source, new Secrets(source.Keys));

    public IReadOnlyList<AIFunction> Tools => new OpenEnvEpisode(null!, _actions, _ => { }).Tools;

    public bool GivesRewards => true;

    public int Capacity { get; private set; }

    /// <summary>Learns the server's actions, and opens as many sessions as it allows and the settings want.</summary>
    public static async Task<OpenEnvServer> OpenAsync(
        ToolSource.Server source, ToolSettings settings, Action<Notice> log, CancellationToken cancel)
    {
        var server = new OpenEnvServer(source);
        try
        {
            await server.FillAsync(settings.MaxEnvironments, cancel).ConfigureAwait(false);
            server._actions = await server.ReadActionsAsync(cancel).ConfigureAwait(false);
        }
        catch (Exception error)
        {
            server.Dispose();
            cancel.ThrowIfCancellationRequested();

            // The exception itself is not passed on, since it may quote the URL.
            throw new InputException(server.Unusable(error));
        }

        if (server.Capacity < settings.MaxEnvironments)
        {
            log($"{source.Shown} allows {server.Capacity} episode(s) at once. To sample faster, start it with a higher "
                + "max_concurrent_envs.");
        }

        return server;
    }

    public async Task<IEnvironment> CreateAsync(CancellationToken cancel)
    {
        // A session that is lost may not have been freed yet.
        for (int attempt = 0; ; attempt++)
        {
            try
            {
                OpenEnvSession session = TakeIdle() ?? await ConnectAsync(cancel).ConfigureAwait(false);
                return new OpenEnvEpisode(session, _actions, Release);
            }
            catch (Exception error) when (!cancel.IsCancellationRequested)
            {
                if (!IsFull(error) || attempt >= TimeToConnect.TotalSeconds)
                {
                    throw new IOException(Unusable(error));
                }
            }

            await Task.Delay(TimeSpan.FromSeconds(1), cancel).ConfigureAwait(false);
        }
    }

    public void Dispose()
    {
        while (_idle.TryPop(out OpenEnvSession? session))
        {
            session.Dispose();
        }
    }

    /// <summary>A full server says so and hangs up, and the second may be noticed first.</summary>
    private static bool IsFull(Exception error) =>
        error is OpenEnvException { Code: "CAPACITY_REACHED" } or EnvironmentCrashedException;

    private string Unusable(Exception error)
    {
        string cause = error is OperationCanceledException ? "it did not answer in time" : error.Message;
        return $"The OpenEnv server {_source.Shown} cannot be used: {_secrets.Quote(cause).TrimEnd('.')}.";
    }

    /// <summary>The server may have closed a session while it waited.</summary>
    private OpenEnvSession? TakeIdle()
    {
        OpenEnvSession? session;
        while (_idle.TryPop(out session) && !session.IsUsable)
        {
            session.Dispose();
        }

        return session;
    }

    private void Release(OpenEnvSession session)
    {
        if (session.IsUsable)
        {
            _idle.Push(session);
        }
        else
        {
            session.Dispose();
        }
    }

    private Uri Address(string scheme, string route)
    {
        Uri url = _source.Url;
        string root = url.AbsolutePath.TrimEnd('/');
        root = root.EndsWith("/ws", StringComparison.Ordinal) ? root[..^"/ws".Length] : root;
        scheme += url.Scheme is "https" or "wss" ? "s" : "";
        return new Uri($"{scheme}://{url.Authority}{root}/{route}{url.Query}");
    }

    private async Task FillAsync(int wanted, CancellationToken cancel)
    {
        try
        {
            for (; Capacity < wanted; Capacity++)
            {
                _idle.Push(await ConnectAsync(cancel).ConfigureAwait(false));
            }
        }
        catch (Exception error) when (Capacity > 0 && IsFull(error))
        {
            // Those that are open will do.
        }
    }

    /// <summary>A server accepts every connection, so only a request shows whether it has a session.</summary>
    private async Task<OpenEnvSession> ConnectAsync(CancellationToken cancel)
    {
        using var limit = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        limit.CancelAfter(TimeToConnect);
        var session = new OpenEnvSession(_secrets);
        try
        {
            await session.ConnectAsync(Address("ws", "ws"), _source.Login, limit.Token).ConfigureAwait(false);
            await session.AskAsync("state", null, limit.Token).ConfigureAwait(false);
        }
        catch (OpenEnvException error) when (error.KeepsSession)
        {
            // Some environments have no state before a reset.
        }
        catch
        {
            session.Dispose();
            throw;
        }

        return session;
    }

    private async Task<OpenEnvActions> ReadActionsAsync(CancellationToken cancel)
    {
        using var http = new HttpClient { Timeout = TimeToConnect };
        http.DefaultRequestHeaders.Authorization =
            _source.Login is null ? null : new AuthenticationHeaderValue("Basic", _source.Login);
        string schemas = await http.GetStringAsync(Address("http", "schema"), cancel).ConfigureAwait(false);
        JsonElement action = JsonText.Member(JsonElement.Parse(schemas), "action")
            ?? throw new InputException("its /schema describes no action");
        if (!OpenEnvActions.MayCallTools(action))
        {
            return OpenEnvActions.OfSchema(action);
        }

        using var limit = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        limit.CancelAfter(TimeToConnect);
        return OpenEnvActions.OfListing(
            await _idle.First().AskAsync("step", new { type = "list_tools" }, limit.Token).ConfigureAwait(false));
    }
}
