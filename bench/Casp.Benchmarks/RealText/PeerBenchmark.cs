using System.CommandLine;
using Casp.Benchmarks.Contenders;
using Casp.Models;
using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;
using Casp.Sampling;

namespace Casp.Benchmarks.RealText;

/// <summary>Samples real text in turns with llama.cpp, both through LLamaSharp and in Ollama.</summary>
internal sealed class PeerBenchmark : Benchmark
{
    private readonly Option<string> _model;
    private readonly Option<string> _data;
    private readonly Option<int[]> _sequences;
    private readonly Option<int> _tokens;
    private readonly Option<int> _turns;

    public PeerBenchmark()
        : base("peers", "Sampling real text against the quicker of LLamaSharp and Ollama.")
    {
        _model = Flag("--model", TextBenchmark.Model, "A hub id or a folder.");
        _data = Flag("--data", TextBenchmark.Gsm8k, "The prompts: a hub id or a file.");
        _sequences = Flag<int[]>("--sequences", [1, 8, 64], "Responses at once, in groups of 8. May be repeated.");
        _tokens = Count("--tokens", 256, "The limit of a response.");
        _turns = Count("--turns", 6, "Batches of each size, each of other prompts; a third as many above 8 sequences.");
        TakesSettings();
    }

    protected override void Run(ParseResult arguments, Report report)
    {
        Settings settings = ReadSettings(arguments);
        var folder = ModelFolder.Open(arguments.GetRequiredValue(_model));
        using var policy = new Policy(folder, settings, lora: null);
        policy.Load(training: false, seed: 0, policy.Model.Config.Context, _ => { });
        IReadOnlyList<Problem> problems =
            ProblemSets.Read([arguments.GetRequiredValue(_data)], settings.Reader, _ => { });
        Prompted[] prompts = policy.Prompt([.. problems.Take(1000)], _ => { });
        report.Note("machine", Machine.Describe(policy.Model.Engine));
        if (!LlamaCpp.IsAvailable)
        {
            throw new InputException("llama.cpp needs libgomp.so.1.");
        }

        report.Note("llamasharp_instructions", LlamaCpp.Instructions);
        foreach (bool int8 in (bool[])[false, true])
        {
            using var llama = new LlamaSampling(new Subject(folder.Path), int8);
            foreach (int sequences in arguments.GetRequiredValue(_sequences))
            {
                var race = new PeerRace(policy, prompts, Math.Max(1, sequences), arguments.GetValue(_tokens));
                int turns = sequences > 8 ? (arguments.GetValue(_turns) + 2) / 3 : arguments.GetValue(_turns);
                race.Run(settings.Rollout, int8, llama, turns, report);
            }
        }
    }
}
