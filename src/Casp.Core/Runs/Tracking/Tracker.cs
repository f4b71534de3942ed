using System.Collections.Concurrent;
using Casp.Http;
using Casp.Recipes;

namespace Casp.Runs.Tracking;

/// <summary>
/// Sends a run's metrics to MLflow in the background. While the server fails they are kept, and the run goes on.
/// </summary>
internal sealed class Tracker : IDisposable
{
    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(2);

    /// <summary>How long the end of a run waits for the server.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(15);

    private readonly ConcurrentQueue<TrackedValue> _waiting = [];
    private readonly CancellationTokenSource _abandon = new();
    private readonly TaskCompletionSource<string> _ending = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly MlflowApi _api;
    private readonly RunFolder _folder;
    private readonly Settings _settings;
    private readonly Action<Notice> _log;
    private readonly Task _sending;

    /// <summary>The steps that were done before this process began. The server may have some of them.</summary>
    private readonly int _earlier;

    private TrackedValue[] _batch = [];

    /// <summary>The last of those steps that the server has whole.</summary>
    private int _known = -1;
    private volatile string? _failure;

    /// <summary><paramref name="log"/> is called only on the threads that call the tracker.</summary>
    public Tracker(RunFolder folder, Settings settings, Action<Notice> log)
    {
        (_folder, _settings, _log) = (folder, settings, Notices.OnceEach(log));
        _api = new MlflowApi(settings.Log.Mlflow!);
        _earlier = folder.Metrics.History.Count;
        folder.Metrics.History.SelectMany(ValuesOf).ToList().ForEach(_waiting.Enqueue);
        _sending = Task.Run(Send);
    }

    public void Add(StepRecord record)
    {
        foreach (TrackedValue value in ValuesOf(record))
        {
            _waiting.Enqueue(value with { IsNew = true });
        }

        if (_failure is string failure)
        {
            _log(Notice.Warning($"log.mlflow: {failure}. The run goes on, and its metrics are sent once that passes."));
        }
    }

    /// <summary>Sends what is left, and how the run has ended: by this exception, or else by finishing.</summary>
    public void End(Exception? cause)
    {
        _ending.TrySetResult(cause is null ? "FINISHED" : cause is OperationCanceledException ? "KILLED" : "FAILED");
        if ((_sending.Wait(Patience) ? _failure : "no answer in time") is string failure)
        {
            _log(Notice.Warning(
                $"log.mlflow: {failure}, so the server lacks a part of the run. {MetricsLog.FileName} has all of it, "
                + "and resuming the run sends the rest."));
        }
    }

    public void Dispose()
    {
        _abandon.Cancel();
        _ending.TrySetResult("KILLED");
        _sending.Wait();
        _api.Dispose();
        _abandon.Dispose();
    }

    /// <summary>What was measured before training starts the curve of what is measured later, at step 0.</summary>
    private static IEnumerable<TrackedValue> ValuesOf(StepRecord record) => record.Values.Select(each =>
        each.Key.Split('_', 2) is ["initial", string name]
            ? new TrackedValue(name, each.Value, 0, MlflowApi.Now)
            : new TrackedValue(each.Key, each.Value, record.Step, MlflowApi.Now));

    /// <summary>The keys that differ from their defaults, without the texts that may hold a secret.</summary>
    private Dictionary<string, string> Parameters() => RecipeKey.All.Values
        .Where(key => key.Name == "method" || !key.IsDefault(_settings))
        .Where(key => key.Get(_settings) is not (string or IEnumerable<string>)
            || key.Has(Trait.Publishable) || key.Name is "model" or "data" or "optimizer.learning_rate")
        .ToDictionary(key => key.Name, key => RecipeFile.Spell(key.Get(_settings)));

    private async Task Send()
    {
        string? run = null;
        for (bool isLast = false; !isLast;)
        {
            isLast = _ending.Task.IsCompleted;
            try
            {
                run ??= await Open().ConfigureAwait(false);
                await Flush(run).ConfigureAwait(false);
                if (isLast)
                {
                    await _api.SetStatus(run, await _ending.Task.ConfigureAwait(false), _abandon.Token)
                        .ConfigureAwait(false);
                }

                _failure = null;
            }
            catch (Exception e)
            {
                _failure = e.Message.TrimEnd('.');
            }

            await Task.WhenAny(_ending.Task, Task.Delay(Interval)).ConfigureAwait(false);
        }
    }

    private async Task<string> Open()
    {
        (CancellationToken cancel, string id) = (_abandon.Token, _folder.Provenance.RunId!);
        string experiment = await _api.Experiment(_settings.Log.Experiment, cancel).ConfigureAwait(false);
        var record = await _api.Find(experiment, id, cancel).ConfigureAwait(false);
        if (record is (string found, int step, bool hasEnded))
        {
            // Unless the server heard how the run ended, it may have only a part of its last step.
            _known = Math.Min(hasEnded ? step : step - 1, _earlier);
            await _api.SetStatus(found, "RUNNING", cancel).ConfigureAwait(false);
            return found;
        }

        string name = Path.GetFileName(Path.TrimEndingDirectorySeparator(_folder.Files.Root));
        string run = await _api.Create(experiment, id, name, cancel).ConfigureAwait(false);
        await _api.LogParameters(run, Parameters(), cancel).ConfigureAwait(false);
        return run;
    }

    /// <summary>A batch is kept until the server has taken it.</summary>
    private async Task Flush(string run)
    {
        while (_batch.Length > 0 || !_waiting.IsEmpty)
        {
            _batch = _batch.Length > 0 ? _batch : [.. Dequeue().Take(MlflowApi.MostMetrics)];
            await _api.LogMetrics(run, _batch, _abandon.Token).ConfigureAwait(false);
            _batch = [];
        }
    }

    private IEnumerable<TrackedValue> Dequeue()
    {
        while (_waiting.TryDequeue(out TrackedValue? value))
        {
            if (value.Step > _known || value.IsNew)
            {
                yield return value;
            }
        }
    }
}
