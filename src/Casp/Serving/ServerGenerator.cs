using System.Diagnostics;
using Casp.Backend.Cpu;
using Casp.Distributed;
using Casp.Evaluation;
using Casp.Objectives;
using Casp.Recipes;
using Casp.Runs;
using Casp.Sampling;
using Casp.Scoring;
using Casp.Servers;
using Casp.Text;

namespace Casp.Serving;

/// <summary>
/// Draws responses on inference servers, with the weights that were last published. Each token keeps the server's
/// log-probability, and gets its other statistics from a pass of the trainer's, which also shows a server's faults.
/// </summary>
internal sealed class ServerGenerator : IGenerator, IDisposable
{
    private readonly Policy _policy;
    private readonly Settings _settings;
    private readonly Ranks _ranks;
    private readonly ServerLink[] _links;
    private readonly WeightFiles _files;
    private readonly CancellationTokenSource _stop = new();

    /// <summary>First turns that were asked for early, by their seeds.</summary>
    private readonly Dictionary<ulong, Task<TokenReply>> _ahead = [];

    /// <param name="policy">It must be loaded.</param>
    /// <param name="settings">The recipe's.</param>
    /// <param name="folder">Where weights are published, unless the recipe says otherwise.</param>
    /// <param name="ranks">Each asks for its own responses, and the first publishes.</param>
    /// <param name="log">Hears of retries, on any thread.</param>
    public ServerGenerator(Policy policy, Settings settings, string folder, Ranks ranks, Action<Notice> log)
    {
        (_policy, _settings, _ranks) = (policy, settings, ranks);
        (RolloutSettings rollout, ServerSettings server) = (settings.Rollout, settings.Server);
        int sequences = (int)Math.Min(int.MaxValue, (long)rollout.Prompts * rollout.Samples);
        _links = rollout.ServerProgram is string program
            ? [ServerLink.Running(program, sequences, policy.Model.Longest, Threads.Count, server, log)]
            : [.. rollout.Server.Select(url => ServerLink.At(url, server, log))];
        _files = new WeightFiles(policy, server.Folder ?? folder, asGguf: rollout.ServerProgram is not null);
    }

    public int Preemptions => 0;

    /// <summary>The steps that the trainer's weights have had. Only episodes of that version show faults.</summary>
    public int Version { get; set; }

    /// <summary>The version that the servers have; null before the first.</summary>
    public int? Published { get; private set; }

    /// <summary>The gap in the latest episodes that were drawn with the trainer's own version.</summary>
    public double? Kl { get; private set; }

    /// <summary>Gives the servers the trainer's weights, and returns the seconds. Every rank must call it.</summary>
    public double Publish(CancellationToken cancel)
    {
        long start = Stopwatch.GetTimestamp();
        Publication Send()
        {
            Publication written = _files.Write(Version);
            Task.WhenAll(_links.Select(link => link.Publish(written, cancel))).GetAwaiter().GetResult();
            _files.Prune();
            return written;
        }

        Publication weights = _ranks.Share(_ranks.Together(() => _ranks.IsFirst ? Send() : null, cancel))!;
        Array.ForEach(_ranks.IsFirst ? [] : _links, link => link.Assume(weights));
        Published = Version;
        return Stopwatch.GetElapsedTime(start).TotalSeconds;
    }

    /// <summary>Has the servers begin responses that a later <see cref="Sample"/> will ask for.</summary>
    public void Begin(IReadOnlyList<SampleRequest> requests)
    {
        foreach (Sequence sequence in Sequences(requests))
        {
            _ahead[SeedOf(sequence, requests)] = Ask(sequence, requests, _stop.Token);
        }
    }

    /// <summary>Draws a little on every server, so that any fault shows before the next step depends on it.</summary>
    public void Probe(int[] prompt, CancellationToken cancel)
    {
        int tokens = Math.Min(Math.Min(16, _settings.Rollout.MaxTokens), _policy.Model.Config.Context - prompt.Length);
        Draw[] draws =
            [.. Enumerable.Range(0, 4).Select(i => new Draw(RandomStream.Seed("probe", Version, i), tokens))];
        Sample([.. _links.Select(_ => new SampleRequest(prompt, draws))], (_, _, _) => { }, cancel);
    }

    public void Sample(IReadOnlyList<SampleRequest> requests, Action<int, int, Episode> done, CancellationToken cancel)
    {
        Sequence[] all = Sequences(requests);
        var versions = new Dictionary<Sequence, int>();
        while (all.Where(each => !each.HasEnded).ToArray() is [_, ..] open)
        {
            foreach ((Sequence sequence, TokenReply reply) in open.Zip(AskAll(open, requests, cancel)))
            {
                versions[sequence] = reply.Version;
                Extend(sequence, reply);
            }

            Sequence[] waiting = [.. open.Where(each => each.IsWaiting)];
            Answer[] answers = Task.WhenAll(waiting.Select(each => each.AskAsync(cancel))).Await();
            waiting.Zip(answers).ToList().ForEach(pair => pair.First.Take(pair.Second));
        }

        Episode[] served = [.. all.Select(each => each.ToEpisode() with { Version = versions[each] })];
        TokenScore[][] own = Score(served, _settings.Rollout.Temperature);
        Check(all, served, own);
        foreach ((Sequence sequence, Episode episode, TokenScore[] scores) in all.Zip(served, own))
        {
            done(sequence.RequestIndex, sequence.Index, Completed(episode, scores));
        }
    }

    public void Dispose()
    {
        _stop.Cancel();
        Settle(_ahead.Values);
        Task.WaitAll(_ranks.IsFirst ? _links.Select(link => link.Leave()) : []);
        Array.ForEach(_links, link => link.Dispose());
        _files.Dispose();
        _stop.Dispose();
    }

    private static Sequence[] Sequences(IReadOnlyList<SampleRequest> requests) =>
        [.. requests.SelectMany((request, index) => request.Draws.Select((_, i) => new Sequence(request, index, i)))];

    private static ulong SeedOf(Sequence sequence, IReadOnlyList<SampleRequest> requests) =>
        RandomStream.Seed("turn", (long)requests[sequence.RequestIndex].Draws[sequence.Index].Seed, sequence.Ids.Count);

    /// <summary>Waits until they have ended, however they do.</summary>
    private static void Settle(IEnumerable<Task> tasks) =>
        Task.WhenAll(tasks).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing).GetAwaiter().GetResult();

    private static SamplerGap Gap(IEnumerable<(Episode Served, TokenScore[] Own)> episodes) =>
        new([.. episodes.SelectMany(each => each.Served.Tokens.Select(token => token.LogProb).Zip(each.Own))]);

    /// <summary>A token without a log-probability takes the trainer's, and so is not corrected.</summary>
    private static Episode Completed(Episode served, TokenScore[] own)
    {
        int next = 0;
        TokenScore Join(TokenScore token) =>
            double.IsNaN(token.LogProb) ? own[next++] : own[next++] with { LogProb = token.LogProb };

        Turn[] turns = [.. served.Turns.Select(turn => turn.IsOwn ? Turn.Of([.. turn.Drawn.Select(Join)]) : turn)];
        return new Episode(served.Prompt, turns)
        {
            Finished = served.Finished,
            Transcript = served.Transcript,
            Version = served.Version,
        };
    }

    /// <summary>A group stays on one server, which then reads its prompt once.</summary>
    private int LinkOf(Sequence sequence) => (sequence.RequestIndex + _ranks.Index) % _links.Length;

    private Task<TokenReply> Ask(Sequence sequence, IReadOnlyList<SampleRequest> requests, CancellationToken cancel)
    {
        int room = sequence.MaxTokens - sequence.Ids.Count, seed = (int)(SeedOf(sequence, requests) >> 33);
        var request = new TokenRequest(sequence.AllIds, room, _settings.Rollout.Temperature, seed, _policy.StopIds);
        return Task.Run(() => _links[LinkOf(sequence)].Sample(request, cancel), CancellationToken.None);
    }

    /// <summary>The first failure ends the other requests, which would each go through all their retries.</summary>
    private TokenReply[] AskAll(Sequence[] open, IReadOnlyList<SampleRequest> requests, CancellationToken cancel)
    {
        using CancellationTokenRegistration _ = cancel.Register(_stop.Cancel);
        Task<TokenReply>[] asked =
        [
            .. open.Select(each =>
                _ahead.Remove(SeedOf(each, requests), out var begun) ? begun : Ask(each, requests, _stop.Token)),
        ];
        try
        {
            foreach (Task<TokenReply> ended in Task.WhenEach(asked).ToBlockingEnumerable(CancellationToken.None))
            {
                ended.Await();
            }
        }
        catch
        {
            _stop.Cancel();
            Settle(asked);
            throw;
        }

        return Array.ConvertAll(asked, task => task.Await());
    }

    /// <summary>What follows a stop is dropped. After one that only the server has, the turn goes on.</summary>
    private void Extend(Sequence sequence, TokenReply reply)
    {
        if (reply.Ids.Any(id => (uint)id >= _policy.Model.Config.Vocabulary))
        {
            throw new InputException("The server gave a token that the recipe's model lacks, so it has another model.");
        }

        StopMatcher? stops = _settings.Rollout.Stop.Count > 0 ? _policy.Stops : null;
        for (int i = 0; i < reply.Ids.Length && !sequence.Finished && sequence.Ids.Count < sequence.MaxTokens; i++)
        {
            sequence.Add(new TokenScore(reply.Ids[i], reply.LogProbs[i], 0, 0, []));
            sequence.Finished = sequence.MeetsStop(_policy.StopIds, stops);
        }

        sequence.EndIfUnanswered();
    }

    private TokenScore[][] Score(Episode[] episodes, double temperature) =>
        new Scorer(_policy.Model, temperature, _settings.Update.MicroBatchTokens)
            .Score(episodes, Concentration.Candidates(_settings, CandidateStatistics.Ranks), _settings.Rollout.Samples);

    /// <summary>Each server is judged by itself, so that good ones cannot hide a bad one.</summary>
    private void Check(Sequence[] all, Episode[] served, TokenScore[][] own)
    {
        int[] current = [.. Enumerable.Range(0, all.Length).Where(i => served[i].Version == Version)];
        Kl = current.Length > 0 ? Gap(current.Select(i => (served[i], own[i]))).Kl : Kl;
        foreach (IGrouping<int, int> ofLink in current.GroupBy(i => LinkOf(all[i])))
        {
            Episode[] episodes = [.. ofLink.Select(i => served[i])];
            if (Gap(ofLink.Select(i => (served[i], own[i])))
                .Fault(_settings.Server.MaxKl, () => Gap(episodes.Zip(Score(episodes, 1)))) is string fault)
            {
                throw new InputException($"{_settings.Rollout.Server[ofLink.Key]}: {fault}");
            }
        }
    }
}
