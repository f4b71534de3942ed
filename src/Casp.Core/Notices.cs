using System.Collections.Concurrent;
using Microsoft.Extensions.Logging;

namespace Casp;

/// <summary>Delivers the library's notes and warnings to whatever its caller listens with.</summary>
internal static class Notices
{
    /// <summary>The default of a <c>Log</c> property, which says that its owner has set none.</summary>
    public static Action<string> Unset { get; } = _ => { };

    /// <summary>Passes each notice on only the first time. Thread-safe.</summary>
    public static Action<Notice> OnceEach(Action<Notice> log)
    {
        ConcurrentDictionary<Notice, bool> said = [];
        return notice =>
        {
            if (said.TryAdd(notice, true))
            {
                log(notice);
            }
        };
    }

    /// <summary>Sends each notice to the log and to the logger. With neither, warnings go to standard error.</summary>
    public static Action<Notice> To(ILogger? logger, Action<string>? log = null)
    {
        if (logger is null && (log is null || log == Unset))
        {
            return WarnOnStandardError;
        }

        return notice =>
        {
            log?.Invoke(notice.ToString());
            LogLevel level = notice.IsWarning ? LogLevel.Warning : LogLevel.Information;
            if (logger?.IsEnabled(level) == true)
            {
                logger.Log(level, default, notice, null, static (state, _) => VisibleText.Of(state.Placed));
            }
        };
    }

    public static void WarnOnStandardError(Notice notice)
    {
        if (notice.IsWarning)
        {
            Console.Error.WriteLine(VisibleText.Of(notice.ToString()));
        }
    }
}

/// <summary>A logger for Casp's own callers, which get each <see cref="Notice"/> back as it was sent.</summary>
internal sealed class NoticeLogger(Action<Notice> log) : ILogger
{
    public bool IsEnabled(LogLevel logLevel) => true;

    public IDisposable? BeginScope<TState>(TState state)
        where TState : notnull => null;

    public void Log<TState>(
        LogLevel logLevel,
        EventId eventId,
        TState state,
        Exception? exception,
        Func<TState, Exception?, string> formatter) => log(state as Notice ?? formatter(state, exception));
}
