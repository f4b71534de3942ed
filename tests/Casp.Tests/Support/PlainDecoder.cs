using Casp.Backend;
using Casp.Models;
using Casp.Sampling;
using Casp.Scoring;
using static TorchSharp.torch;

namespace Casp.Testing;

/// <summary>
/// The decoder as a textbook has it: float64, one sequence at a time, separate projections, full logits, autograd.
/// It shares no arithmetic with the real one. Use it within a dispose scope.
/// </summary>
internal sealed class PlainDecoder(Decoder model)
{
    private readonly ModelConfig _config = model.Config;

    private readonly Dictionary<string, Tensor> _weights = model.Parameters.SelectMany(parameter => parameter.Split())
        .ToDictionary(part => part.Name, part => part.Get().to_type(ScalarType.Float64).requires_grad_());

    /// <summary>The log-probability of each token in the model's own turns.</summary>
    public Tensor LogProbs(Experience experience)
    {
        (int[] prompt, Turn[] turns) = (experience.Episode.Prompt, experience.Episode.Turns);
        int[] ids = [.. prompt, .. turns.SelectMany(turn => turn.Ids)];
        bool[] isOwn = [.. turns.SelectMany(turn => turn.Ids, (turn, _) => turn.IsOwn)];
        int[] rows = [.. Enumerable.Range(prompt.Length - 1, isOwn.Length).Where((_, place) => isOwn[place])];
        Tensor x = _weights["model.embed_tokens.weight"].index_select(0, ids.ToTensor(CPU));
        for (int i = 0; i < _config.Layers; i++)
        {
            string layer = $"model.layers.{i}.";
            x += Attention(Norm(x, layer + "input_layernorm"), layer + "self_attn.");
            Tensor h = Norm(x, layer + "post_attention_layernorm");
            Tensor gate = Linear(h, layer + "mlp.gate_proj");
            x += Linear(gate * gate.sigmoid() * Linear(h, layer + "mlp.up_proj"), layer + "mlp.down_proj");
        }

        return Linear(Norm(x, "model.norm"), _config.Tied ? "model.embed_tokens" : "lm_head")
            .index_select(0, rows.ToTensor(CPU))
            .log_softmax(1)
            .gather(1, experience.Episode.Ids.ToTensor(CPU).view(-1, 1));
    }

    /// <summary>The gradient of the mean negative log-probability, for the tensors that the model trains.</summary>
    public Dictionary<string, double[]> Gradients(Experience[] batch) =>
        Gradients(cat([.. batch.Select(LogProbs)]).mean().neg());

    /// <summary>The same for any loss that is made of <see cref="LogProbs"/>.</summary>
    public Dictionary<string, double[]> Gradients(Tensor loss)
    {
        loss.backward();
        return model.Trainable.SelectMany(parameter => parameter.Parts)
            .ToDictionary(part => part.Name, part => _weights[part.Name].grad!.ToDoubles());
    }

    private Tensor Norm(Tensor x, string name) =>
        x / (x.square().mean([-1], keepdim: true) + (double)_config.Epsilon).sqrt() * _weights[name + ".weight"];

    private Tensor Linear(Tensor x, string name)
    {
        Tensor weight = _weights[name + ".weight"];
        if (_weights.TryGetValue(LoraShape.UpName(_config, name), out Tensor? up))
        {
            Tensor down = _weights[LoraShape.DownName(_config, name)];
            weight = weight + (up.mm(down) * (model.Lora!.Alpha / model.Lora.Rank));
        }

        return nn.functional.linear(x, weight, _weights.GetValueOrDefault(name + ".bias"));
    }

    private Tensor Attention(Tensor x, string prefix)
    {
        (long length, int size) = (x.size(0), _config.Heads.Size);
        Tensor angles = arange(length, ScalarType.Float64).view(-1, 1)
            * tensor(new RopeConfig(_config.Json).Read(size).Frequencies);
        Tensor Heads(string name)
        {
            Tensor h = Linear(x, $"{prefix}{name}_proj").view(length, -1, size).transpose(0, 1);
            if (name != "v")
            {
                h = _config.Family.Name == "qwen3" ? Norm(h, $"{prefix}{name}_norm") : h;
                Tensor turned = cat([-h.narrow(2, size / 2, size / 2), h.narrow(2, 0, size / 2)], 2);
                h = (h * angles.cos().repeat(1, 2)) + (turned * angles.sin().repeat(1, 2));
            }

            return name == "q" ? h : h.repeat_interleave(_config.Heads.Sharing, dim: 0);
        }

        Tensor scores = Heads("q").matmul(Heads("k").transpose(1, 2)) / Math.Sqrt(size);
        Tensor weights = scores.masked_fill(ones(length, length, ScalarType.Bool).triu(1), -1e30).softmax(2);
        return Linear(weights.matmul(Heads("v")).transpose(0, 1).reshape(length, -1), prefix + "o_proj");
    }
}
