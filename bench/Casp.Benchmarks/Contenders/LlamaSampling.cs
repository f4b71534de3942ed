using System.Diagnostics;
using Casp.Benchmarks.Steps;
using Casp.Export;
using Casp.Sampling;
using LLama;
using LLama.Common;
using LLama.Native;
using static TorchSharp.torch;

namespace Casp.Benchmarks.Contenders;

/// <summary>With flash attention or without; with a cache for each sequence, or one that holds a prompt once.</summary>
internal enum LlamaSetup
{
    Plain,
    Flash,
    UnifiedFlash,
    UnifiedPlain,
}

/// <summary>The types of weights that llama.cpp is timed with. <see cref="Q8"/> is its Q8_0.</summary>
internal enum LlamaWeights
{
    F16,
    Bf16,
    Q8,
}

/// <summary>llama.cpp on our export. Each prompt is computed once, and finished sequences leave.</summary>
internal sealed class LlamaSampling : IDisposable
{
    /// <summary>
    /// From this decoding step on, a setup is given up if it is far behind the best so far. One that is only a tenth
    /// behind goes on until half way, because flash attention starts slowly and gains later.
    /// </summary>
    private const int TrialSteps = 16;

    private readonly DirectoryInfo _folder = Directory.CreateTempSubdirectory("casp-bench-");
    private readonly Dictionary<LlamaWeights, LLamaWeights> _weights = [];

    /// <summary>
    /// In Q8_0, or else in f16 and bf16. llama.cpp converts our f16 export to the other types itself.
    /// </summary>
    public LlamaSampling(Subject subject, bool int8)
    {
        LlamaWeights[] types = int8 ? [LlamaWeights.Q8] : [LlamaWeights.F16, LlamaWeights.Bf16];
        var model = new MergedModel(subject.ToFolder(Path.Combine(_folder.FullName, "model")));
        GgufModel.Write(model, PathOf(LlamaWeights.F16), ScalarType.Float16, Console.Error.WriteLine);
        foreach (LlamaWeights type in types)
        {
            if (type != LlamaWeights.F16)
            {
                LlamaCpp.Convert(PathOf(LlamaWeights.F16), PathOf(type), q8: type == LlamaWeights.Q8);
            }

            _weights[type] = LLamaWeights.LoadFromFile(LlamaCpp.Parameters(PathOf(type)));
            Sample(Workload.WarmUp(subject.Config.Vocabulary), type, LlamaSetup.Plain, null);
        }
    }

    public IEnumerable<(LlamaWeights Type, string Path)> Files => _weights.Keys.Select(type => (type, PathOf(type)));

    /// <summary>The best type and setup, a way to time them again, and the seconds that they took.</summary>
    public (string Name, Func<Workload, double> Time, double Seconds) Quickest(Workload workload, LlamaSetup[] setups)
    {
        (LlamaWeights Type, LlamaSetup Setup, List<double>? Times) best = default;
        foreach ((LlamaWeights type, LlamaSetup setup) in _weights.Keys.SelectMany(_ => setups, (t, s) => (t, s)))
        {
            List<double>? times = Sample(workload, type, setup, best.Times);
            string outcome = times is null ? "fell behind" : $"{times[^1]:G4} s";
            Console.Error.WriteLine($"llama.cpp, {Name(type, setup)}: {outcome}");
            bool quicker = times is not null && (best.Times is null || times[^1] < best.Times[^1]);
            best = quicker ? (type, setup, times) : best;
        }

        double Time(Workload other) => Sample(other, best.Type, best.Setup, null)![^1];
        return (Name(best.Type, best.Setup), Time, best.Times![^1]);
    }

    public void Dispose()
    {
        _weights.Values.ToList().ForEach(weights => weights.Dispose());
        _folder.Delete(recursive: true);
    }

    private static string Name(LlamaWeights type, LlamaSetup setup) =>
        $"{(type == LlamaWeights.Q8 ? "Q8_0" : type.ToString().ToLowerInvariant())}, {setup}";

    private string PathOf(LlamaWeights type) => Path.Combine(_folder.FullName, $"{type}.gguf");

    private static void Prefill(LLamaContext context, int[] prompt, LLamaSeqId[] sequences)
    {
        var batch = new LLamaBatch();
        batch.AddRange([.. prompt[..^1].Select(id => (LLamaToken)id)], 0, sequences[0], logitsLast: false);
        LlamaCpp.Decode(context, batch);
        foreach (LLamaSeqId sequence in sequences[1..])
        {
            context.NativeHandle.MemorySequenceCopy(sequences[0], sequence, -1, -1);
        }
    }

    /// <summary>The seconds from the start to the end of each step; null if it fell behind the rival's.</summary>
    private List<double>? Sample(Workload workload, LlamaWeights type, LlamaSetup setup, List<double>? rival)
    {
        // llama.cpp splits a batch at every gap in its sequence ids. With the longest first, there is never one.
        (int[] Prompt, int Length)[] sequences =
        [
            .. workload.Requests.SelectMany(request => request.Draws.Select(draw => (request.Prompt, draw.MaxTokens)))
                .OrderByDescending(sequence => sequence.MaxTokens),
        ];
        using LLamaContext context = _weights[type].CreateContext(Configure(workload, type, setup));
        using var sampler = SafeLLamaSamplerChainHandle.Create(LLamaSamplerChainParams.Default());
        sampler.AddDistributionSampler(1);

        long start = Stopwatch.GetTimestamp();
        foreach (IGrouping<int[], int> group in Enumerable.Range(0, sequences.Length).GroupBy(i => sequences[i].Prompt))
        {
            Prefill(context, group.Key, [.. group.Select(i => (LLamaSeqId)i)]);
        }

        LLamaToken[] last = [.. sequences.Select(sequence => (LLamaToken)sequence.Prompt[^1])];
        var batch = new LLamaBatch();
        List<double> times = [];
        for (int step = 0; step < sequences[0].Length; step++)
        {
            batch.Clear();
            for (int i = 0; i < sequences.Length && step < sequences[i].Length; i++)
            {
                batch.Add(last[i], sequences[i].Prompt.Length - 1 + step, (LLamaSeqId)i, logits: true);
            }

            LlamaCpp.Decode(context, batch);
            for (int i = 0; i < batch.TokenCount; i++)
            {
                last[i] = sampler.Sample(context.NativeHandle, i);
                if (step + 1 == sequences[i].Length)
                {
                    context.NativeHandle.MemorySequenceRemove((LLamaSeqId)i, -1, -1);
                }
            }

            times.Add(Stopwatch.GetElapsedTime(start).TotalSeconds);
            if (step >= TrialSteps && times[step] > (2 * step < sequences[0].Length ? 1.5 : 1.1) * rival?[step])
            {
                return null;
            }
        }

        return times;
    }

    private ModelParams Configure(Workload workload, LlamaWeights type, LlamaSetup setup)
    {
        SampleRequest[] requests = workload.Requests;
        int count = requests.Sum(request => request.Draws.Count);
        ModelParams parameters = LlamaCpp.Parameters(PathOf(type));
        parameters.SeqMax = (uint)count;
        parameters.FlashAttention = setup is LlamaSetup.Flash or LlamaSetup.UnifiedFlash;
        parameters.KVUnified = setup is LlamaSetup.UnifiedFlash or LlamaSetup.UnifiedPlain;
        parameters.ContextSize = (uint)(parameters.KVUnified == true
            ? workload.Tokens + requests.Sum(request => request.Prompt.Length)
            : count * requests.Max(request => request.Prompt.Length + request.Draws.Max(draw => draw.MaxTokens)));
        return parameters;
    }
}
