using Casp.Backend;
using Casp.Backend.Cpu;
using Casp.Benchmarks.Steps;
using Casp.Models;
using Casp.Objectives;
using Casp.Recipes;
using Casp.Sampling;
using Casp.Scoring;
using Casp.Training;
using static TorchSharp.torch;

namespace Casp.Benchmarks.Contenders;

/// <summary>
/// A GRPO step as TRL takes it: one padded batch, decoded until the longest response ends; then full logits, autograd
/// and the stock AdamW. It is spared TRL's logged entropy, its copies of the cache, and the padding beyond each
/// micro-batch's longest response.
/// </summary>
internal sealed class TextbookStep : IDisposable
{
    private const int MicroBatch = 4;

    private readonly Settings _settings;
    private readonly optim.Optimizer _optimizer;

    public TextbookStep(Decoder source, Settings settings)
    {
        _settings = settings;
        Model = new TextbookModel(source);
        OptimizerSettings o = settings.Optimizer;
        _optimizer = optim.AdamW(Model.Weights.Values, o.RateAt(1, 1), o.Beta1, o.Beta2, o.Epsilon, o.WeightDecay);
    }

    public TextbookModel Model { get; }

    /// <summary>The responses' ids. Like transformers' generate, it keeps no probabilities.</summary>
    public Episode[][] Sample(Workload workload)
    {
        Threads.HandBack();
        using var scope = NewDisposeScope();
        using var noGradient = no_grad();
        int[][] prompts = [.. workload.Requests.SelectMany(request => request.Draws.Select(_ => request.Prompt))];
        int longest = workload.Requests.Max(request => request.Draws.Max(draw => draw.MaxTokens));
        (Tensor ids, Tensor present) = Pad(prompts, left: true);
        present = cat([present, ones(prompts.Length, longest, ScalarType.Bool)], 1);
        Tensor[] cache = Model.NewCache(prompts.Length, present.size(1));
        List<Tensor> drawn = [];
        for (long seen = ids.size(1); drawn.Count < longest; seen++)
        {
            using var inner = NewDisposeScope();
            Tensor logits = Model.Forward(ids, present.narrow(1, 0, seen), 1, cache).squeeze(1).@float();
            ids = _settings.Rollout.Temperature == 0
                ? logits.argmax(1, true)
                : Tempered(logits).softmax(1).multinomial(1);
            drawn.Add(ids.MoveToOuterDisposeScope());
        }

        var rows = new Queue<double[]>(cat(drawn, 1).ToDoubles().Chunk(longest));
        static TokenScore Token(double id) => new((int)id, 0, 0, 0, []);
        Episode Cut(int[] prompt, Draw draw) =>
            Episode.Sampled(prompt, [.. rows.Dequeue().Take(draw.MaxTokens).Select(Token)], finished: false);
        return [.. workload.Requests.Select(each => each.Draws.Select(draw => Cut(each.Prompt, draw)).ToArray())];
    }

    public void Update(Experience[][] groups)
    {
        using var scope = NewDisposeScope();
        Backpropagate([.. groups.SelectMany(group => group)], onPolicy: true);
        if (_settings.Optimizer.MaxGradNorm is double limit)
        {
            nn.utils.clip_grad_norm_(Model.Weights.Values, limit);
        }

        _optimizer.step();
        _optimizer.zero_grad();
    }

    /// <summary>Returns the loss. On policy, the old log-probabilities are the new ones, as in TRL.</summary>
    public double Backpropagate(Experience[] batch, bool onPolicy)
    {
        Threads.HandBack();
        using var scope = NewDisposeScope();
        (Tensor prompts, Tensor inPrompt) = Pad([.. batch.Select(experience => experience.Episode.Prompt)], left: true);
        (Tensor responses, Tensor inResponse) = Pad([.. batch.Select(each => each.Episode.Ids)], left: false);
        Tensor ids = cat([prompts, responses], 1), present = cat([inPrompt, inResponse], 1);
        Tensor advantages = batch.Select(experience => experience.Advantage).ToColumn(CPU);
        Tensor old = zeros(responses.shape)
            .masked_scatter(inResponse, batch.SelectMany(experience => experience.OldLogProbs).ToColumn(CPU));
        long tokens = batch.Sum(experience => experience.Episode.Ids.Length);
        double total = 0;
        for (int start = 0; start < batch.Length; start += MicroBatch)
        {
            using var inner = NewDisposeScope();
            Tensor Rows(Tensor all) => all.narrow(0, start, Math.Min(MicroBatch, batch.Length - start));
            long longest = batch.Skip(start).Take(MicroBatch).Max(experience => experience.Episode.Ids.Length);
            Tensor Inputs(Tensor all) => Rows(all).narrow(1, 0, prompts.size(1) + longest - 1);
            Tensor Outputs(Tensor all) => Rows(all).narrow(1, 0, longest);
            Tensor logits = Tempered(Model.Forward(Inputs(ids), Inputs(present), longest));
            Tensor logProbs = logits.log_softmax(2).gather(2, Outputs(responses).unsqueeze(2)).squeeze(2).@float();
            Tensor ratio = (logProbs - (onPolicy ? logProbs.detach() : Outputs(old))).exp();
            Tensor clipped = ratio.clamp(1 - _settings.Update.ClipLow, 1 + _settings.Update.ClipHigh);
            Tensor gain = minimum(ratio * Rows(advantages), clipped * Rows(advantages));
            Tensor loss = -(gain * Outputs(inResponse)).sum() / tokens;
            loss.backward();
            total += loss.item<float>();
        }

        return total;
    }

    public void Dispose()
    {
        _optimizer.Dispose();
        Model.Dispose();
    }

    private static (Tensor Ids, Tensor Present) Pad(int[][] rows, bool left)
    {
        int width = rows.Max(row => row.Length);
        IEnumerable<int> Padded(int[] row) => left
            ? Enumerable.Repeat(-1, width - row.Length).Concat(row)
            : row.Concat(Enumerable.Repeat(-1, width - row.Length));
        Tensor ids = rows.SelectMany(Padded).ToTensor(CPU).view(rows.Length, width);
        return (ids.clamp_min(0), ids.ge(0));
    }

    private Tensor Tempered(Tensor logits) =>
        _settings.Rollout.Temperature == 1 ? logits : logits / _settings.Rollout.Temperature;
}
