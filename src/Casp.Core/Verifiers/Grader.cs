namespace Casp.Verifiers;

/// <summary>
/// The one way in which Casp has responses verified: as many at once as the verifier allows, in batches if it wants
/// them, and cancellably. No call of the verifier is under way once a method has returned or thrown.
/// </summary>
internal sealed class Grader(IVerifier verifier)
{
    /// <summary>Responses that may wait for their verdicts before their producer waits too.</summary>
    private const int Backlog = 1024;

    private const int BatchSize = 64;

    /// <summary>Hands a response over.</summary>
    /// <param name="request">What the verifier sees.</param>
    /// <param name="place">Orders a batch, whatever the order in which its responses ended.</param>
    /// <param name="graded">Receives the verdict, on the producer's thread.</param>
    public delegate void Submit(RewardRequest request, long place, Action<Verdict> graded);

    /// <summary>Whether an <see cref="IBatchVerifier"/> gets all of a call's responses at once.</summary>
    public bool InOneBatch { get; init; }

    /// <summary>The verdicts on responses that are all there. <paramref name="progress"/> hears the count.</summary>
    public Verdict[] Grade(IEnumerable<RewardRequest> requests, CancellationToken cancel, Action<int>? progress = null)
    {
        List<Verdict> verdicts = [];
        void Add(Verdict verdict)
        {
            verdicts.Add(verdict);
            progress?.Invoke(verdicts.Count);
        }

        void Produce(Submit submit)
        {
            foreach (RewardRequest request in requests)
            {
                submit(request, 0, Add);
            }
        }

        Run(Produce, producerIsBusy: false, cancel);
        return [.. verdicts];
    }

    /// <summary>
    /// Verifies responses while <paramref name="produce"/> goes on sampling them. Verdicts are delivered in the order
    /// of submission, and those that are ready are delivered even if this then throws. They include the reward of an
    /// episode's environment.
    /// </summary>
    public void GradeWhile(Action<Submit> produce, CancellationToken cancel)
    {
        void Produce(Submit submit) => produce((request, place, graded) =>
            submit(request, place, verdict => graded(EnvironmentVerifier.AddTo(verdict, request))));

        Run(Produce, producerIsBusy: true, cancel);
    }

    private void Run(Action<Submit> produce, bool producerIsBusy, CancellationToken cancel)
    {
        var queue = new VerificationQueue(verifier, cancel)
        {
            BatchSize = InOneBatch ? int.MaxValue : BatchSize,
            RunsQuickOnesInline = producerIsBusy,
        };
        var pending = new Queue<(Task<Verdict> Verdict, Action<Verdict> Graded)>();
        int backlog = InOneBatch ? int.MaxValue : Backlog;
        bool deliveryFailed = false;
        void DeliverNext()
        {
            (Task<Verdict> verdict, Action<Verdict> graded) = pending.Dequeue();
            deliveryFailed = true;
            graded(verdict.WaitAsync(cancel).GetAwaiter().GetResult());
            deliveryFailed = false;
        }

        void DeliverAll()
        {
            queue.Flush();
            while (pending.Count > 0)
            {
                cancel.ThrowIfCancellationRequested();
                DeliverNext();
            }
        }

        try
        {
            produce((request, place, graded) =>
            {
                Verdict? crash = EnvironmentVerifier.OfCrash(request);
                pending.Enqueue((crash is null ? queue.Submit(request, place) : Task.FromResult(crash), graded));
                while (pending.Count > backlog || (pending.Count > 0 && pending.Peek().Verdict.IsCompleted))
                {
                    DeliverNext();
                }
            });
            DeliverAll();
        }
        catch (Exception e) when (e is IOException or InputException && !deliveryFailed)
        {
            // The responses that came before a server's failure may have cost money.
            DeliverAll();
            throw;
        }
        finally
        {
            queue.Dispose();
            while (pending.Count > 0 && pending.Peek().Verdict.IsCompletedSuccessfully)
            {
                DeliverNext();
            }
        }
    }
}
