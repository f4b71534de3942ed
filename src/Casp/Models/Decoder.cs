using Casp.Backend;
using Casp.Backend.Cpu;
using Casp.Models.Blocks;
using Casp.Models.Families;
using static TorchSharp.torch;

namespace Casp.Models;

/// <summary>What a forward pass keeps for the backward pass.</summary>
internal enum Keep
{
    Nothing,

    /// <summary>Each layer's input, from which the backward pass computes the rest again.</summary>
    LayerInputs,

    Everything,
}

/// <summary>
/// A language model, from token ids to final hidden states. It runs the blocks that the model's family names, and
/// knows nothing of what is in them.
/// </summary>
internal sealed class Decoder : IDisposable
{
    private readonly Embedding _embedding;
    private readonly Residual[][] _layers;
    private readonly RmsNorm _norm;
    private Decoder? _int8;

    /// <summary>Describes the model. Nothing is allocated until <see cref="Allocate"/>.</summary>
    public Decoder(ModelConfig config, Engine engine, LoraShape? lora = null)
    {
        (Config, Engine, Lora) = (config, engine, lora);
        Architecture architecture = config.Build(lora);
        (_embedding, _layers, _norm) = architecture;
        Projection head = config.Tied ? _embedding.Table : new([(config.Head, config.Vocabulary)], config.Width);
        Output = new OutputLayer(head, architecture.LogitScale, architecture.LogitCap);
        foreach ((int index, Block block) in Blocks.Index())
        {
            block.Index = index;
        }

        Parameters =
        [
            .. _embedding.Parameters,
            .. _layers.SelectMany(layer => layer.SelectMany(residual => residual.Parameters)
                .Concat(layer.SelectMany(residual => residual.Block.Parameters))),
            _norm.Weight,
            .. config.Tied ? [] : head.Parameters,
        ];
    }

    public ModelConfig Config { get; }

    public Engine Engine { get; }

    public LoraShape? Lora { get; }

    /// <summary>
    /// The most tokens that a sequence of this run or command can have. LongRoPE chooses its frequencies by this, and
    /// not by each sequence's length, or the sampler and the trainer would disagree.
    /// </summary>
    public int Longest { get; set; }

    /// <summary>
    /// Whether the frozen linear layers under the adapters are kept in 8 bits. Set it before allocating.
    /// </summary>
    public bool HasInt8Base { get; set; }

    /// <summary>
    /// Set from the start of a step's sampling until the weights change, if the first update reuses it.
    /// </summary>
    public ActivationCache? Activations { get; set; }

    /// <summary>From final hidden states to logits.</summary>
    public OutputLayer Output { get; }

    public IReadOnlyList<Parameter> Parameters { get; }

    /// <summary>What training changes: the adapters if there are any, otherwise every weight.</summary>
    public IEnumerable<Parameter> Trainable =>
        Parameters.Where(parameter => Lora is null ? !parameter.IsConstant : parameter.IsAdapter);

    /// <summary>The parameters in the order that a backward pass completes them: output, layers, embedding.</summary>
    public IEnumerable<IEnumerable<Parameter>> Stages =>
    [
        Config.Tied ? [_norm.Weight] : [_norm.Weight, Output.Weight],
        .. Enumerable.Reverse(_layers)
            .Select(layer => layer.SelectMany(residual => residual.Parameters.Concat(residual.Block.Parameters))),
        _embedding.Parameters,
    ];

    /// <summary>Every weight as a checkpoint names and shapes it.</summary>
    public NamedTensor[] Tensors => [.. Parameters.SelectMany(parameter => parameter.Split())];

    private IEnumerable<Block> Blocks => _layers.SelectMany(layer => layer, (_, residual) => residual.Block);

    private long Size => StoredTensor.SizeOf(Engine.Type);

    /// <summary>The type of the KV cache. Beside 8-bit weights, bf16 is precise enough, and quicker to read.</summary>
    public ScalarType CacheType(bool int8) => int8 || HasInt8Base ? ScalarType.BFloat16 : Engine.Type;

    /// <summary>Whether <see cref="Longest"/> at this length selects LongRoPE's long frequencies.</summary>
    public bool IsLong(int longest) => Blocks.Any(block => block.IsLong(longest));

    /// <summary>What the sampler must keep for each sequence.</summary>
    public CacheNeeds CacheNeeds(bool int8 = false) => Blocks.Select(b => b.Needs(StoredTensor.SizeOf(CacheType(int8))))
        .Aggregate(Models.CacheNeeds.None, (all, more) => all.Plus(more));

    /// <summary>The bytes that the model computes with, and with <paramref name="int8"/> its copy in 8 bits.</summary>
    public long WeightBytes(bool int8 = false) => Parameters.Sum(parameter =>
        (HasInt8Base && parameter.IsLinear ? 0 : Size * parameter.Length)
        + ((int8 || HasInt8Base) && IsQuantised(parameter) ? Int8Matrix.Bytes(parameter.Shape) : 0));

    /// <summary>The bytes of activations and their gradients that each token of a training pass needs.</summary>
    public long TokenBytes(Keep keep)
    {
        long stream = 4L * Config.Width;
        long Kept(Residual residual) => stream + residual.KeptBytes(Size, Config.Width);
        IEnumerable<IGrouping<Type, Residual>> kinds = _layers.SelectMany(l => l).GroupBy(each => each.Block.GetType());
        long kept = keep == Keep.Everything
            ? _layers.Sum(layer => layer.Sum(Kept))
            : (stream * _layers.Length) + kinds.Sum(kind => kind.Max(Kept));
        return kept + kinds.Sum(kind => kind.Max(each => each.Block.Memory(Size).Scratch))
            + Blocks.Sum(block => block.Memory(Size).Lasting) + _embedding.TokenBytes(Size)
            + (4 * stream) + (3 * Size * Config.Width);
    }

    /// <summary>The bytes of each token in an <see cref="ActivationCache"/>.</summary>
    public long CachedBytes() => Size * Blocks.Sum(block => block.CachedWidth);

    public void Allocate(bool training)
    {
        HashSet<Parameter> trained = training ? [.. Trainable] : [];
        using var arena = new Arena(Engine.Device);
        foreach (Parameter parameter in Parameters)
        {
            if (HasInt8Base && parameter.IsLinear)
            {
                parameter.AllocateInt8(arena);
            }
            else
            {
                parameter.Allocate(arena, Engine.Type, trained.Contains(parameter));
            }
        }
    }

    /// <summary>
    /// The model as it is now, with linear layers that run on integers. It is for sampling, belongs to this one, and
    /// shares its other weights. Each call quantises the trained weights again.
    /// </summary>
    public Decoder InInt8()
    {
        bool first = _int8 is null;
        _int8 ??= new Decoder(Config, Engine, Lora);
        _int8.Longest = Longest;
        using var arena = new Arena(Engine.Device);
        foreach ((Parameter copy, Parameter own) in _int8.Parameters.Zip(Parameters))
        {
            if (first)
            {
                copy.Mirror(own, arena, IsQuantised(own));
            }

            if (first || own.Gradient is not null)
            {
                copy.Quantise();
            }
        }

        return _int8;
    }

    /// <summary>A LoRA model as it is now. It shares this one's base weights, and so must not outlive it.</summary>
    public Decoder WithFrozenAdapters()
    {
        var frozen = new Decoder(Config, Engine, Lora) { Longest = Longest };
        foreach ((Parameter copy, Parameter own) in frozen.Parameters.Zip(Parameters))
        {
            copy.FreezeFrom(own);
        }

        return frozen;
    }

    /// <summary>The hidden states [outputs, width], in a buffer that the engine's next pass overwrites.</summary>
    public Tensor Forward(TokenBatch batch, Keep keep = Keep.Nothing, bool adapters = true)
    {
        using var scope = NewDisposeScope();
        using var own = new Upload(together: true);
        using var pass = new Pass(Engine, batch, adapters, Longest, batch.Cache?.Upload ?? own);
        Engine.Computed += pass.Rows;
        _embedding.Forward(pass, pass.Ids, Stream(pass, keep, 0, 0));
        for (int layer = 0; layer < _layers.Length; layer++)
        {
            Forward(pass, keep, layer, Stream(pass, keep, layer + 1, 0));
        }

        Tensor hidden = Engine.Buffer("hidden", batch.Outputs.Count, Config.Width);
        if (batch.Outputs.Count > 0)
        {
            _norm.Forward(Engine.Kernels, Final(pass, keep), hidden);
        }

        return hidden;
    }

    /// <summary>
    /// Adds to the gradients, given that of the hidden states of the engine's last forward pass. Before it begins one
    /// of the <see cref="Stages"/>, it tells <paramref name="completed"/> the index of the one before.
    /// </summary>
    public void Backward(TokenBatch batch, Keep keep, Tensor dHidden, Action<int>? completed = null)
    {
        using var scope = NewDisposeScope();
        using var upload = new Upload(together: true);
        using var pass = new Pass(Engine, batch, adapters: true, Longest, upload);
        Tensor dFinal = Engine.FloatBuffer("final gradient", batch.Outputs.Count, Config.Width).zero_();
        _norm.Backward(Engine.Kernels, Final(pass, keep), dHidden, dFinal);
        Tensor gradient = pass.ScratchFloats("stream gradient", Config.Width).zero_();
        gradient.AddRows(pass.Outputs, dFinal);
        for (int layer = _layers.Length - 1; layer >= 0; layer--)
        {
            completed?.Invoke(_layers.Length - 1 - layer);

            // The last layer's activations are still in the buffers.
            if (keep == Keep.LayerInputs && layer < _layers.Length - 1)
            {
                Forward(pass, keep, layer, null);
            }

            for (int place = _layers[layer].Length - 1; place >= 0; place--)
            {
                pass.Slot = Slot(keep, layer, place);
                _layers[layer][place].Backward(pass, Stream(pass, keep, layer, place), gradient);
            }
        }

        completed?.Invoke(_layers.Length);
        _embedding.Backward(pass, pass.Ids, Stream(pass, keep, 0, 0), gradient);
    }

    /// <summary>Lets sequences go on from the recurrent states of others. A negative source is the start.</summary>
    public void CopyStates(SamplerCache cache, IReadOnlyList<(int From, int To)> copies)
    {
        if (copies.Count == 0)
        {
            return;
        }

        using var upload = new Upload(together: true);
        Upload.Staged from = upload.Add(copies.Where(copy => copy.From >= 0).Select(copy => copy.From));
        Upload.Staged to = upload.Add(copies.Where(copy => copy.From >= 0).Select(copy => copy.To));
        Upload.Staged fresh = upload.Add(copies.Where(copy => copy.From < 0).Select(copy => copy.To));
        foreach (Block block in Blocks)
        {
            block.CopyStates(cache, from, to, fresh);
        }
    }

    public void Dispose()
    {
        _int8?.Dispose();
        foreach (Parameter parameter in Parameters)
        {
            parameter.Free();
        }
    }

    /// <summary>Blocks with one slot share their buffers. The first layer's serve wherever fewer are kept.</summary>
    private static int Slot(Keep keep, int layer, int place) => ((keep == Keep.Everything ? layer : 0) << 8) + place;

    /// <summary>A table that is only looked up gains no speed from a copy.</summary>
    private bool IsQuantised(Parameter parameter) =>
        parameter.IsLinear && (HasInt8Base || Config.Tied || parameter != _embedding.Table.Weight);

    private void Forward(Pass pass, Keep keep, int layer, Tensor? output)
    {
        Residual[] residuals = _layers[layer];
        for (int place = 0; place < residuals.Length; place++)
        {
            pass.Slot = Slot(keep, layer, place);
            Tensor? next = place + 1 < residuals.Length ? Stream(pass, keep, layer, place + 1) : output;
            residuals[place].Forward(pass, Stream(pass, keep, layer, place), next);
        }
    }

    /// <summary>The residual stream before one of a layer's blocks.</summary>
    private Tensor Stream(Pass pass, Keep keep, int layer, int place) => Engine.FloatBuffer(
        "stream",
        pass.Rows,
        Config.Width,
        keep == Keep.Nothing ? 0 : Slot(place == 0 ? Keep.Everything : keep, layer, place));

    private Tensor Final(Pass pass, Keep keep) => Stream(pass, keep, _layers.Length, 0).index_select(0, pass.Outputs);
}
