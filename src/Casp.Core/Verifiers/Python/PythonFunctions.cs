using System.Runtime.CompilerServices;
using System.Text.Json;
using Casp.Problems;
using Casp.Recipes;
using Casp.Verifiers.Command;
using Casp.Verifiers.Deciding;

namespace Casp.Verifiers.Python;

/// <summary>
/// The user's reward functions, in one Python process that <c>functions.py</c> runs. A batch is sent once, and all
/// functions score it, so that async ones run at the same time. Thread-safe.
/// </summary>
internal sealed class PythonFunctions(RewardTerm[] terms, RewardSettings settings, Action<Notice> log) : IDisposable
{
    /// <summary>In the order of their imports.</summary>
    private static readonly string[] Modules =
    [
        "reward_faults", "reward_import", "reward_snapshot", "reward_reading", "reward_function", "reward_keywords",
        "reward_retries", "reward_scoring",
    ];

    private readonly FunctionRequests _requests = new(settings);
    private readonly ConditionalWeakTable<RewardRequest, ScoredBatch> _scored = [];
    private readonly HashSet<string> _warned = [];
    private readonly Lock _lock = new();
    private RewardProcess? _process;
    private string[][]? _reads;

    /// <summary>The verifier that stands for one of the functions.</summary>
    /// <param name="term">The function.</param>
    /// <param name="threshold">The least right value, if the user has stated one for this function.</param>
    public IVerifier Verifier(RewardTerm term, double? threshold) =>
        new Function(this, Array.FindIndex(terms, each => ReferenceEquals(each, term)), threshold, settings);

    public void Dispose() => _process?.Dispose();

    private static Reply Ask(RewardProcess process, byte[] request, string what, CancellationToken cancel = default)
    {
        Reply reply = JsonSerializer.Deserialize<Reply>(process.Ask(request, what, cancel), JsonSerializerOptions.Web)!;
        return reply.Error is null ? reply : throw new InputException(reply.Error.ReplaceLineEndings(" "));
    }

    private void Check(Problem problem)
    {
        lock (_lock)
        {
            _requests.Expect(problem);
            _process ??= Start();
        }
    }

    private string[] KeywordsRead(int function)
    {
        lock (_lock)
        {
            if (_reads is null)
            {
                _process = Start();
            }

            return _reads![function];
        }
    }

    /// <summary>One call runs all the functions, so each of the others finds its results when it asks.</summary>
    private FunctionResult[] Score(RewardRequest[] batch, int function)
    {
        lock (_lock)
        {
            bool known = _scored.TryGetValue(batch[0], out ScoredBatch? scored) && scored.Batch.SequenceEqual(batch);
            if (!known || !scored!.Collected.Add(function))
            {
                scored = new ScoredBatch(batch, ScoreAll(batch), [function]);
                _scored.AddOrUpdate(batch[0], scored);
            }

            return scored.Results[function];
        }
    }

    private FunctionResult[][] ScoreAll(RewardRequest[] batch)
    {
        _process ??= Start();
        try
        {
            string names = string.Join(", ", terms.Select(term => term.Name).Distinct());
            string what = $"a batch of {batch.Length} responses for {names}";
            Reply reply = Ask(_process, _requests.Line(batch), what, batch[0].Cancellation);
            Warn(reply.Warnings!);
            return reply.Results!;
        }
        catch (Exception e) when (e is not InputException)
        {
            _process.Dispose();
            _process = null;
            throw;
        }
    }

    private void Warn(FunctionWarning[] warnings)
    {
        foreach (FunctionWarning warning in warnings.Where(each => _warned.Add(each.Subject)))
        {
            log(Notice.Warning(warning.Text.ReplaceLineEndings(" ")));
        }
    }

    private RewardProcess Start()
    {
        RewardProcess process = FunctionHost.Launch(
            settings.Python,
            "Reward functions",
            "reward.python",
            start => new RewardProcess(
                start, settings.TimeoutSeconds, "Raise reward.timeout_seconds if it needs longer.", line => log(line)));
        try
        {
            var setup = new
            {
                threads = settings.Concurrency,
                retries = settings.Retries,
                functions = terms.Select(term => new
                {
                    source = term.IsFile ? Path.GetFullPath(term.Source!) : term.Source,
                    name = term.Name,
                    arguments = term.Arguments,
                    setting = Spelling.Of("--reward", "reward.functions"),
                }),
            };
            _reads = Ask(process, FunctionHost.FirstLine(Modules, setup), "the import of its files").Reads;
            return process;
        }
        catch
        {
            process.Dispose();
            throw;
        }
    }

    private sealed record Reply(
        string[][]? Reads, FunctionResult[][]? Results, FunctionWarning[]? Warnings, string? Error);

    /// <summary>Each function's results for a batch, and the functions that have collected theirs.</summary>
    private sealed record ScoredBatch(RewardRequest[] Batch, FunctionResult[][] Results, HashSet<int> Collected);

    /// <summary>Of the warnings with one subject, only the first is shown.</summary>
    private sealed record FunctionWarning(string Subject, string Text);

    private sealed class Function(PythonFunctions all, int index, double? stated, RewardSettings settings)
        : IBatchVerifier, IRewardFunction
    {
        public IReadOnlyList<string> KeywordsRead => all.KeywordsRead(index);

        public double Threshold => stated ?? settings.Threshold;

        public bool IsThresholdGuessed => stated is null && settings.Threshold == RewardSettings.DefaultThreshold;

        public void Check(Problem problem) => all.Check(problem);

        public Verdict Verify(Problem problem, string response) => Verify(new RewardRequest(problem, response));

        public Verdict Verify(RewardRequest request) => Verify([request])[0];

        public Task<IReadOnlyList<Verdict>> VerifyAsync(IReadOnlyList<RewardRequest> batch, CancellationToken cancel) =>
            Task.FromResult<IReadOnlyList<Verdict>>(Verify([.. batch]));

        private Verdict[] Verify(RewardRequest[] batch) =>
            [.. all.Score(batch, index).Select(result => result.ToVerdict(Threshold, followsAcc: stated is null))];
    }
}
