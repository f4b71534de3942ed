using System.Collections.Concurrent;
using Casp.Distributed;
using Casp.Planning;
using Casp.Recipes;
using Casp.Sampling;

namespace Casp.Inference;

/// <summary>
/// The one thread that uses a loaded model. It takes work from any thread in the order of its coming: replies, which
/// share a batch, and jobs, which have the model to themselves.
/// </summary>
internal sealed class ModelServer : IDisposable
{
    private readonly BlockingCollection<Work> _inbox = [];
    private readonly Queue<Work> _waiting = [];
    private readonly Dictionary<Generation, Reply> _running = [];
    private readonly CancellationTokenSource _closing = new();
    private readonly Thread _thread;
    private readonly Action<Notice> _log;
    private Policy? _policy;
    private RunPlan? _plan;
    private ContinuousBatch? _batch;

    public ModelServer(Action<Notice> log)
    {
        _log = log;
        _thread = new Thread(Serve) { IsBackground = true, Name = "Casp model" };
        _thread.Start();
    }

    private static ObjectDisposedException Disposed => new(nameof(LanguageModel));

    /// <summary>Loads the model that all later work uses.</summary>
    public Task<(RunPlan Plan, bool IsChat)> LoadAsync(Func<RunPlan> resolve, CancellationToken cancel) => Post(_ =>
    {
        RunPlan plan = resolve();
        _policy = plan.Describe(Ranks.Alone);
        int context = _policy.Model.Config.Context;
        _plan = plan.Fit(_policy.Model, context, Ranks.Alone, _log);
        _policy.Load(training: false, _plan.Settings.Seed, context, _log);
        return (_plan, _policy.Format.IsChat);
    }, cancel);

    /// <summary>
    /// Runs a job once the replies before it have ended. The conversations in the cache are lost, since a job may use
    /// their memory.
    /// </summary>
    public Task<T> RunAsync<T>(Func<Policy, CancellationToken, T> job, CancellationToken cancel) =>
        Post(stop => job(_policy!, stop), cancel);

    public void Add(Reply reply) => Post(new Work(() => TryStart(reply), reply.Fail));

    /// <summary>Ends all work with an <see cref="ObjectDisposedException"/>, and frees the model.</summary>
    public void Dispose()
    {
        _inbox.CompleteAdding();
        _closing.Cancel();
        if (Thread.CurrentThread != _thread)
        {
            _thread.Join();
        }
    }

    private async Task<T> Post<T>(Func<CancellationToken, T> job, CancellationToken cancel)
    {
        var result = new TaskCompletionSource<T>(TaskCreationOptions.RunContinuationsAsynchronously);
        bool TryRun()
        {
            if (_running.Count > 0)
            {
                return false;
            }

            cancel.ThrowIfCancellationRequested();
            DropBatch();
            using var stop = CancellationTokenSource.CreateLinkedTokenSource(cancel, _closing.Token);
            result.SetResult(job(stop.Token));
            return true;
        }

        Post(new Work(TryRun, cause => result.TrySetException(_closing.IsCancellationRequested ? Disposed : cause)));
        return await result.Task.WaitAsync(cancel).ConfigureAwait(false);
    }

    private void Post(Work work)
    {
        try
        {
            _inbox.Add(work);
        }
        catch (InvalidOperationException)
        {
            throw Disposed;
        }
    }

    private void Serve()
    {
        while (!_inbox.IsAddingCompleted)
        {
            while (_inbox.TryTake(out Work? work, _running.Count + _waiting.Count == 0 ? Timeout.Infinite : 0))
            {
                _waiting.Enqueue(work);
            }

            while (!_inbox.IsAddingCompleted && _waiting.TryPeek(out Work? next) && next.Start())
            {
                _waiting.Dequeue();
            }

            try
            {
                Step();
            }
            catch (Exception e)
            {
                FailReplies(e);
            }
        }

        FailReplies(Disposed);
        foreach (Work work in _waiting.Concat(_inbox))
        {
            work.Fail(Disposed);
        }

        _policy?.Dispose();
    }

    private bool TryStart(Reply reply)
    {
        if (reply.IsCancelled)
        {
            return true;
        }

        Generation generation = reply.Prepare(_policy!, _log);
        Settings settings = _plan!.Settings;
        try
        {
            _batch ??= new(_policy!.Model, settings.Rollout, settings.Eval.Quantization == Quantization.Int8);
            return _batch.TryAdd(generation) && _running.TryAdd(generation, reply);
        }
        catch (Exception e) when (e is not InputException)
        {
            FailReplies(e);
            throw;
        }
    }

    private void Step()
    {
        End([.. _running.Keys.Where(generation => _running[generation].IsCancelled)]);
        if (_running.Count > 0)
        {
            End(_batch!.Step(generation => _running[generation].Advance()));
        }
    }

    private void End(Generation[] generations)
    {
        foreach (Generation generation in generations)
        {
            _running.Remove(generation);
            _batch!.Remove(generation);
        }
    }

    /// <summary>After a failure within a pass, nothing in the cache can be trusted.</summary>
    private void FailReplies(Exception cause)
    {
        foreach (Reply reply in _running.Values)
        {
            reply.Fail(cause);
        }

        _running.Clear();
        DropBatch();
    }

    private void DropBatch()
    {
        _batch?.Dispose();
        _batch = null;
    }

    /// <param name="TryStart">Returns false if the work must wait for the running replies.</param>
    /// <param name="Fail">Tells whoever waits for the work that it has failed.</param>
    private sealed record Work(Func<bool> TryStart, Action<Exception> Fail)
    {
        /// <summary>Whether it has left the queue, because it has started or failed.</summary>
        public bool Start()
        {
            try
            {
                return TryStart();
            }
            catch (Exception e)
            {
                Fail(e);
                return true;
            }
        }
    }
}
