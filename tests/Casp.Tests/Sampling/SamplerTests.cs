using Casp.Backend;
using Casp.Models;
using Casp.Objectives;
using Casp.Recipes;
using Casp.Sampling;
using Casp.Scoring;
using Casp.Training;

namespace Casp.Tests.Sampling;

public class SamplerTests
{
    public static IEnumerable<object[]> Cases =>
        from kernels in Engines.Names
        from temperature in (double[])[0.6, 1, 1.5]
        select new object[] { kernels, temperature };

    [Theory]
    [MemberData(nameof(Cases))]
    public void The_sampler_and_the_trainer_agree_before_and_after_an_update(string kernels, double temperature)
    {
        using var random = new RandomModel("""{"model_type": "qwen3", "head_dim": 12}""", kernels);
        using var optimizer = new AdamW(random.Model, new OptimizerSettings());
        var settings =
            new RolloutSettings { Samples = 3, MaxTokens = 64, Batch = 5, Temperature = temperature, TopP = 0.9 };
        int[][] prompts = [.. ((int[])[1, 2, 33, 70, 17]).Select(random.Ids)];
        for (int round = 0; round < 2; round++)
        {
            Episode[][] groups = random.Sample(prompts, settings, stopIds: 7);
            Experience[] batch =
                [.. groups.SelectMany(group => group.Select(r => new Experience(r, 1)))];
            TokenScore[] drawn = [.. groups.SelectMany(group => group).SelectMany(rollout => rollout.Tokens)];

            TokenScore[] scored = [.. new Scorer(random.Model, temperature).Score(batch).SelectMany(tokens => tokens)];
            Tally tally = new Backpropagation(random.Model, new UpdateSettings(), temperature)
                .Run(batch, Methods.Create(new Settings { Method = "grpo" }));

            Close.Each(drawn.Select(token => token.LogProb), scored.Select(token => token.LogProb), 1e-4);
            Close.Each(drawn.Select(token => token.Entropy), scored.Select(token => token.Entropy), 1e-4);
            Assert.Equal((drawn.Length, 0), (tally.Tokens, tally.Clipped));
            Assert.InRange(tally.LargestGap, 0, 1e-4);
            Assert.Contains(batch, experience => experience.Episode.Ids.Length == 64);
            optimizer.Step(0.01);
        }
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_groups_members_differ_and_do_not_depend_on_the_batch(bool uniform)
    {
        using var random = new RandomModel();
        if (uniform)
        {
            random.FixLogits();
        }

        int[][] prompts = [random.Ids(5), random.Ids(40)];
        string[] Texts(int batch) =>
        [
            .. random.Sample(prompts, new RolloutSettings { MaxTokens = 32, Batch = batch })
                .SelectMany(group => group).Select(rollout => string.Join(' ', rollout.Ids)),
        ];

        Assert.Equal(16, Texts(64).Distinct().Count());
        Assert.Equal(Texts(64), Texts(3));
        Assert.Equal(Texts(64), Texts(1));
    }

    [Fact]
    public void Looking_ahead_on_the_device_draws_the_same_responses()
    {
        int[][] Responses(string kernels)
        {
            using var random = new RandomModel(kernels: kernels);
            var settings = new RolloutSettings { MaxTokens = 21, Batch = 5 };
            Episode[][] groups = random.Sample([[1, 2, 3], [4]], settings, 7, 8, 9);
            return [.. groups.SelectMany(group => group).Select(rollout => rollout.Ids)];
        }

        Assert.Equal(Responses("portable"), Responses("tensors"));
    }

    [Fact]
    public void Any_stop_id_finishes_a_response()
    {
        using var random = new RandomModel();
        random.FixLogits((5, 40));

        Episode rollout = random.Sample([[2, 5, 1]], new RolloutSettings { Samples = 1 }, 2, 5)[0][0];

        Assert.Equal([5], rollout.Ids);
        Assert.True(rollout.Finished);
    }

    [Fact]
    public void A_response_that_is_cut_off_keeps_its_tokens_and_is_flagged()
    {
        using var random = new RandomModel();
        random.FixLogits((9, 40));

        Episode rollout = random.Sample([[1]], new RolloutSettings { Samples = 1, MaxTokens = 4 }, 2)[0][0];

        Assert.Equal([9, 9, 9, 9], new Experience(rollout, 1).Episode.Ids);
        Assert.False(rollout.Finished);
    }

    [Fact]
    public void Temperature_zero_takes_the_likeliest_token_and_reports_its_true_probability()
    {
        using var random = new RandomModel();
        random.FixLogits((9, 1));

        Episode[] group = random.Sample([[1]], new RolloutSettings { MaxTokens = 3, Temperature = 0 })[0];

        Assert.All(group, rollout => Assert.Equal([9, 9, 9], rollout.Ids));
        Assert.Equal(1 - Math.Log(39 + Math.E), group[0].Tokens[0].LogProb, 1e-5);
    }

    [Fact]
    public void Logits_that_are_not_finite_are_an_error()
    {
        using var random = new RandomModel();
        random.FixLogits((9, double.NaN));

        Assert.Throws<ArithmeticException>(() => random.Sample([[1]], new RolloutSettings()));
    }

    [Theory]
    [InlineData(3)]
    [InlineData(16)]
    [InlineData(64)]
    public void Responses_that_share_their_first_tokens_are_those_that_would_be_drawn_alone(int batch)
    {
        using var random = new RandomModel();
        int[][] prompts = [random.Ids(1), random.Ids(5), random.Ids(40)];
        Episode[] Draw(int size) =>
        [
            .. random.Sample(prompts, new RolloutSettings { Samples = 12, MaxTokens = 40, Batch = size, TopK = 2 }, 7)
                .SelectMany(group => group),
        ];

        (Episode[] alone, Episode[] together) = (Draw(1), Draw(batch));

        Assert.Equal(alone.Select(rollout => rollout.Ids), together.Select(rollout => rollout.Ids));
        Close.Each(
            alone.SelectMany(rollout => rollout.Tokens).Select(token => token.LogProb),
            together.SelectMany(rollout => rollout.Tokens).Select(token => token.LogProb),
            1e-4);
    }

    [Fact]
    public void The_scheduler_shows_each_response_its_own_tokens_and_prefills_again_only_what_it_preempted()
    {
        var random = new RandomStream(3);
        (long rows, long drawn, int preemptions) = (0, 0, 0);
        for (int trial = 0; trial < 200; trial++)
        {
            Draw[] Draws() => [.. Enumerable.Range(0, random.Next(6)).Select(_ => new Draw(0, 1 + random.Next(200)))];
            int[] Prompt() =>
            [
                .. Enumerable.Range(0, trial % 5 < 2 ? random.Next(110) : 0),
                .. Enumerable.Range(0, 1 + random.Next(80)).Select(_ => random.Next(1000)),
            ];
            SampleRequest[] requests = [.. Enumerable.Range(0, 6).Select(_ => new SampleRequest(Prompt(), Draws()))];
            (int batch, int budget) = (1 + random.Next(24), trial % 2 == 0 ? 1000 : random.Next(60));
            int window = 1 + random.Next(70);
            var needs = new CacheNeeds([(HeadShape.NoWindow, 1), (window, 1)], StateBytes: trial % 3 == 0 ? 1 : 0);
            var scheduler = new Scheduler(requests, batch, needs, budget) { SharesPrefixes = trial % 4 < 2 };
            (int prefilled, int left) = (0, requests.Sum(request => request.Draws.Count));
            int[][] cache = [.. scheduler.Pools.Select(pool => new int[pool.Size * CacheLayer.PageSize])];

            // A state stands for all the tokens that it has seen.
            var states = new int[scheduler.States][];
            void Copy() => Array.ForEach(
                scheduler.TakeCopies(), copy => states[copy.To] = copy.From < 0 ? [] : states[copy.From]);
            while (!scheduler.IsDone)
            {
                foreach (SharedPrompt prompt in scheduler.Admit())
                {
                    prefilled++;
                    Write(cache, prompt.Slots, states[prompt.State] = prompt.Ids[..^1]);
                }

                Copy();
                Assert.InRange(
                    scheduler.Running.Count, budget == 1000 ? Math.Min(batch - (batch / 8), left) : 1, batch);
                scheduler.MakeRoom(1);
                List<Sequence> leaders = scheduler.Running.FindAll(sequence => sequence.Leader is null);
                scheduler.Extend(leaders);
                int[] Slots(int pool) =>
                    [.. leaders.Select(each => each.Pages[pool].Pages[^1]).Select(p => (32 * p.Index) + p.Count - 1)];
                Write(cache, [Slots(0), Slots(1)], [.. leaders.Select(sequence => sequence.NextInput)]);
                leaders.ForEach(sequence => states[sequence.State] = [.. states[sequence.State], sequence.NextInput]);
                (rows, drawn) = (rows + leaders.Count, drawn + scheduler.Running.Count);
                HashSet<Sequence> ended = [];
                foreach (Sequence sequence in scheduler.Running)
                {
                    Sequence row = sequence.Leader ?? sequence;
                    int[] Seen(int pool) =>
                        [.. row.Pages[pool].Pages.SelectMany(p => cache[pool].Skip(p.Index * 32).Take(p.Count))];
                    (int[] seen, int[] recent) = (Seen(0), Seen(1));
                    Assert.True(seen.SequenceEqual(states[row.State]));
                    Assert.True(seen.TakeLast(window).SequenceEqual(recent.TakeLast(window)));
                    Assert.InRange(recent.Length, 1, window + CacheLayer.PageSize);
                    Assert.Contains(row, leaders);
                    Assert.Equal(row.Position + 1, seen.Length);
                    Assert.True(seen.SequenceEqual(
                        [.. requests[sequence.RequestIndex].Prompt, .. sequence.Tokens.Select(token => token.Token)]));
                    sequence.Add(new TokenScore(random.Next(10) == 0 ? random.Next(3) : 5, 0, 0, 1, []));
                    if (sequence.Tokens.Count == sequence.MaxTokens || random.Next(trial % 8 == 1 ? 50 : 400) == 0)
                    {
                        ended.Add(sequence);
                    }
                }

                scheduler.Settle(ended);
                Copy();
                left -= ended.Count;
            }

            Assert.Equal((requests.Count(r => r.Draws.Count > 0) + scheduler.Preemptions, 0), (prefilled, left));
            Assert.True(budget < 1000 || scheduler.Preemptions == 0);
            Assert.All(scheduler.Pools, pool => Assert.Equal(pool.Size, pool.Free));
            preemptions += scheduler.Preemptions;
        }

        Assert.True(preemptions > 100, $"Only {preemptions} responses were preempted.");
        Assert.True(rows < drawn, "No response ever followed another.");
    }

    [Fact]
    public void Responses_start_before_their_greatest_length_fits()
    {
        // 4 GB hold 24 responses of 3,072 tokens in Qwen2.5-7B's shape.
        SampleRequest[] requests = [.. Enumerable.Repeat(new SampleRequest(new int[100], [.. new Draw[8].Select(
            _ => new Draw(0, 3072))]), 32)];
        var scheduler = new Scheduler(requests, 256, new([(HeadShape.NoWindow, 28 * 4 * 256 * 2 * 32)], 0), 4L << 30);

        scheduler.Admit();

        Assert.InRange(scheduler.Running.Count, 90, 96);
    }

    [Theory]
    [InlineData("gemma3-text", "portable")]
    [InlineData("gemma3-text", "tensors")]
    [InlineData("qwen3_5-text", "portable")]
    [InlineData("lfm2", "tensors")]
    public void Preempted_responses_are_those_that_ample_memory_gives(string family, string kernels)
    {
        using var random = new RandomModel(Families.Config(family), kernels);
        SampleRequest[] requests =
        [
            .. ((int[])[1, 40, 7]).Select(length => new SampleRequest(
                random.Ids(length), [.. Enumerable.Range(0, 4).Select(i => new Draw((ulong)(length + i), 150))])),
        ];
        (TokenScore[] Tokens, int Preemptions) Draw(long bytes)
        {
            var sampler = new Sampler(random.Model, [], new RolloutSettings { TopK = 3 }) { CacheBytes = bytes };
            SortedDictionary<(int, int), Episode> rollouts = [];
            sampler.Sample(requests, (request, draw, rollout) => rollouts.Add((request, draw), rollout));
            return ([.. rollouts.Values.SelectMany(rollout => rollout.Tokens)], sampler.Preemptions);
        }

        CacheNeeds needs = random.Model.CacheNeeds();
        var ample = Draw(1L << 30);
        var scarce = Draw((22 * needs.Pools.Sum(pool => pool.PageBytes)) + (6 * needs.StateBytes));

        Assert.Equal((0, true), (ample.Preemptions, scarce.Preemptions > 0));
        Assert.Equal(ample.Tokens.Select(token => token.Token), scarce.Tokens.Select(token => token.Token));
        Close.Each(ample.Tokens.Select(token => token.LogProb), scarce.Tokens.Select(token => token.LogProb), 1e-3);
    }

    [Theory]
    [InlineData("avx512", "{}")]
    [InlineData("portable", "{}")]
    [InlineData("portable", """{"model_type": "mistral", "sliding_window": 530}""")]
    public void A_context_of_several_spans_is_attended_to_as_the_trainer_does(string kernels, string changes)
    {
        using var random = new RandomModel(changes, kernels);
        int[][] prompts = [random.Ids(3), random.Ids(505), random.Ids(1100)];

        Episode[][] groups = random.Sample(prompts, new RolloutSettings { Samples = 2, MaxTokens = 12 });

        Experience[] batch = [.. groups.SelectMany(group => group.Select(r => new Experience(r, 1)))];
        Close.Each(
            new Scorer(random.Model).Score(batch).SelectMany(tokens => tokens).Select(token => token.LogProb),
            batch.SelectMany(experience => experience.OldLogProbs),
            1e-4);
    }

    private static void Write(int[][] cache, int[][] slots, int[] tokens)
    {
        foreach ((int[] pool, int[] places) in cache.Zip(slots))
        {
            Array.ForEach([.. places.Zip(tokens[^places.Length..])], at => pool[at.First] = at.Second);
        }
    }
}
