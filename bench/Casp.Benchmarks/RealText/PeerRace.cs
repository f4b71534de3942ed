using Casp.Benchmarks.Contenders;
using Casp.Benchmarks.Steps;
using Casp.Recipes;
using Casp.Sampling;

namespace Casp.Benchmarks.RealText;

/// <summary>
/// The contenders at one size of batch and one precision. A batch that is not timed warms each up, and chooses each
/// peer's quickest setup. Responses end where the model ends them, except that LLamaSharp is given Casp's lengths.
/// </summary>
internal sealed class PeerRace(Policy policy, Prompted[] prompts, int sequences, int maxTokens)
{
    private const int Group = 8;

    /// <summary>The limit of a response while Ollama's setups are tried.</summary>
    private const int TrialTokens = 48;

    public void Run(RolloutSettings settings, bool int8, LlamaSampling llama, int turns, Report report)
    {
        string suffix = $"_{sequences}{(int8 ? "_int8" : "")}";
        Sampler ours = new(policy.Model, policy.StopIds, settings) { Int8 = int8 };
        Sampler plain = new(policy.Model, policy.StopIds, settings) { Int8 = int8, Speculates = false };
        (string setup, Func<Workload, double> llamaSharp, _) =
            llama.Quickest(Sample(ours, Batch(turns)).Drawn, Enum.GetValues<LlamaSetup>());
        report.Note("llamasharp_setup" + suffix, setup);
        using OllamaServer? ollama = OllamaServer.IsAvailable ? Quickest(llama, turns, suffix, report) : null;

        List<(string Name, int Tokens, double Seconds)> times = [];
        for (int turn = 0; turn < turns; turn++)
        {
            (Workload drawn, double seconds) = Sample(ours, Batch(turn));
            times.Add(("casp", drawn.Tokens, seconds));
            (Workload unguessed, double plainSeconds) = Sample(plain, Batch(turn));
            times.Add(("casp_without_guesses", unguessed.Tokens, plainSeconds));
            times.Add(("llamasharp", drawn.Tokens, llamaSharp(drawn)));
            if (ollama?.Sample(Texts(turn), maxTokens) is (int tokens, double its))
            {
                times.Add(("ollama", tokens, its));
            }
        }

        report.Note("ollama_library", ollama?.Library ?? "none, because ollama is not on the PATH");
        (string Name, double Rate)[] rates =
            [.. times.GroupBy(t => t.Name, (name, all) => (name, all.Sum(t => t.Tokens) / all.Sum(t => t.Seconds)))];
        Array.ForEach(rates, each => report.Add($"{each.Name}_tokens_per_second{suffix}", each.Rate));
        report.Add("casp_vs_quicker_peer" + suffix, rates[0].Rate / rates[2..].Max(each => each.Rate));
    }

    private SampleRequest[] Batch(int turn)
    {
        int[][] groups = [.. Enumerable.Range(turn * sequences, sequences).Chunk(Group)];
        return
        [
            .. groups.Select((seeds, i) => new SampleRequest(
                prompts[((turn * groups.Length) + i) % prompts.Length].Ids,
                [.. seeds.Select(seed => new Draw((ulong)seed, maxTokens))])),
        ];
    }

    private (string Prompt, int Seed)[] Texts(int turn) =>
    [
        .. from request in Batch(turn)
           from draw in request.Draws
           select (policy.Format.Tokenizer.Decode(request.Prompt, keepSpecial: true), (int)draw.Seed + 1),
    ];

    /// <summary>The workload has the lengths that the responses came to.</summary>
    private (Workload Drawn, double Seconds) Sample(Sampler ours, SampleRequest[] requests)
    {
        Draw[][] draws = [.. requests.Select(request => request.Draws.ToArray())];
        void Done(int group, int i, Episode episode) =>
            draws[group][i] = draws[group][i] with { MaxTokens = episode.Length };
        double seconds = Clock.Time(() => ours.Sample(requests, Done));
        SampleRequest[] drawn = [.. requests.Zip(draws, (request, its) => new SampleRequest(request.Prompt, its))];
        return (new Workload(drawn, policy.Model.Config.Vocabulary), seconds);
    }

    private OllamaServer Quickest(LlamaSampling llama, int turn, string suffix, Report report)
    {
        int context = Enumerable.Range(0, turn + 1).SelectMany(Batch).Max(each => each.Prompt.Length) + maxTokens + 8;
        double Rate((string Name, string Gguf, bool Flash) setup)
        {
            using var server = new OllamaServer(setup.Gguf, sequences, context, setup.Flash);
            (int tokens, double seconds) = server.Sample(Texts(turn), Math.Min(maxTokens, TrialTokens));
            Console.Error.WriteLine($"Ollama, {setup.Name}: {tokens / seconds:G4} tokens a second");
            return tokens / seconds;
        }

        (string name, string gguf, bool flash) = (
            from file in llama.Files
            from isFlash in (bool[])[false, true]
            select ($"{file.Type}, {(isFlash ? "Flash" : "Plain")}", file.Path, isFlash)).MaxBy(Rate);
        report.Note("ollama_setup" + suffix, name);
        return new OllamaServer(gguf, sequences, context, flash);
    }
}
