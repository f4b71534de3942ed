using System.CommandLine;
using Casp.Models;
using Casp.Problems;
using Casp.Recipes;
using Casp.Runs;
using Casp.Sampling;

namespace Casp.Benchmarks.Steps;

/// <summary>
/// Times distinct and independent groups in turn, on real text. A token counts once however many responses of its group
/// share the prefix that it ends, since the sampler computes such a token once.
/// </summary>
internal sealed class DistinctBenchmark : Benchmark
{
    private readonly Option<string> _model;
    private readonly Option<string> _data;
    private readonly Option<int> _repeats;

    public DistinctBenchmark()
        : base("distinct", "Sampling without replacement against independent sampling, for each distinct token.")
    {
        _model = Flag("--model", "HuggingFaceTB/SmolLM2-135M-Instruct", "A model folder or a hub id.");
        _data = Flag("--data", "openai/gsm8k", "The problems, of which each turn takes the next few.");
        _repeats = Count("--repeats", 3, "Turns, which are added up.");
        TakesSettings();
    }

    protected override void Run(ParseResult arguments, Report report)
    {
        Settings settings = ReadSettings(arguments, "rollout.max_tokens=128");
        RolloutSettings rollout = settings.Rollout;
        var folder = ModelFolder.Open(arguments.GetValue(_model));
        using var policy = new Policy(folder, settings, folder.Adapter);
        IEnumerable<Problem> problems = ProblemSets.Read([arguments.GetRequiredValue(_data)], settings.Reader, _ => { })
            .Take(rollout.Prompts * arguments.GetValue(_repeats));
        Prompted[] prompts = policy.Prompt([.. problems], _ => { });
        policy.Load(training: false, settings.Seed, policy.Longest(prompts, rollout.MaxTokens), _ => { });
        report.Note("machine", Machine.Describe(policy.Model.Engine));

        SampleRequest Request(Prompted prompt, int place, int tokens) => new(prompt.Ids,
        [
            .. Enumerable.Range(0, rollout.Samples).Select(i => new Draw(RandomStream.Seed("draw", place, i), tokens)),
        ]);

        (double Seconds, int Tokens) Turn(bool distinct, SampleRequest[] requests)
        {
            IGenerator sampler =
                policy.Generator(rollout with { Distinct = distinct }, rollout.Quantization == Quantization.Int8);
            List<(int Group, int[] Ids)> responses = [];
            double seconds = Clock.Time(
                () => sampler.Sample(requests, (group, _, each) => responses.Add((group, each.Ids)), default));
            return (seconds, responses.GroupBy(each => each.Group, each => each.Ids).Sum(DistinctTokens));
        }

        Turn(false, [Request(prompts[0], 0, 4)]);
        Turn(true, [Request(prompts[0], 0, 4)]);
        var turns = prompts.Select((prompt, place) => Request(prompt, place, policy.Room(prompt, rollout.MaxTokens)))
            .Chunk(rollout.Prompts)
            .Select(requests => (Independent: Turn(false, requests), Distinct: Turn(true, requests)))
            .ToArray();
        report.Add("independent_seconds", turns.Sum(turn => turn.Independent.Seconds));
        report.Add("independent_tokens", turns.Sum(turn => turn.Independent.Tokens));
        report.Add("distinct_seconds", turns.Sum(turn => turn.Distinct.Seconds));
        report.Add("distinct_tokens", turns.Sum(turn => turn.Distinct.Tokens));
        report.Add(
            "ratio_per_token",
            report["distinct_seconds"] / report["distinct_tokens"]
                / (report["independent_seconds"] / report["independent_tokens"]));
    }

    /// <summary>The nodes of the tree that the responses make.</summary>
    private static int DistinctTokens(IEnumerable<int[]> group) =>
        group.SelectMany(ids => Enumerable.Range(1, ids.Length).Select(length => ids[..length]))
            .Distinct(SameTokens.Comparer).Count();
}
