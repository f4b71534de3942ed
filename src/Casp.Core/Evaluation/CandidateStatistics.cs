using Casp.Objectives;

namespace Casp.Evaluation;

/// <summary>A candidate with its text, which is null where there is no tokenizer.</summary>
internal sealed record TracedCandidate(int Id, string? Text, double Logprob);

/// <summary>
/// One position of a response: a column of the candidate matrix, and an entry of <c>inspect --json</c>.
/// </summary>
internal sealed record TracedToken(
    int Id, string? Text, double Logprob, double Entropy, IReadOnlyList<TracedCandidate> Top)
{
    /// <summary>The candidates that a matrix shows: the likeliest, until they have 95% of the probability.</summary>
    public List<TracedCandidate> Leading()
    {
        List<TracedCandidate> leading = [];
        leading.AddRange(Top.TakeWhile(_ => leading.Sum(candidate => Math.Exp(candidate.Logprob)) < 0.95));
        return leading;
    }
}

/// <summary>A response with its verdict, and the candidates of its first tokens.</summary>
internal sealed record TracedResponse(
    string Benchmark,
    string Id,
    string Question,
    string Response,
    bool Correct,
    string Reason,
    IReadOnlyList<TracedToken> Tokens);

/// <summary>How a model spreads its probability over next tokens: the <c>candidates.json</c> of a folder.</summary>
internal sealed class CandidateStatistics
{
    public const int Format = 1;
    public const string FileName = "candidates.json";
    public const double EntropyBinWidth = 0.1;
    public const int Ranks = 3;

    /// <summary>That of sampling, at which all of this is measured.</summary>
    public double Temperature { get; init; }

    /// <summary>Tokens by entropy in nats. The last bin takes everything above it too.</summary>
    public long[] EntropyBins { get; init; } = new long[40];

    /// <summary>For ranks 1 to 3, positions by that candidate's probability, in tenths.</summary>
    public long[][] RankBins { get; init; } = [new long[10], new long[10], new long[10]];

    public List<TracedResponse> Examples { get; init; } = [];

    public static CandidateStatistics? Read(string folder) => File.Exists(Path.Combine(folder, FileName))
        ? StoredFormat.Read<CandidateStatistics>(Path.Combine(folder, FileName), Format)
        : null;

    public void Write(string folder) => StoredFormat.Write(Path.Combine(folder, FileName), this, Format);

    /// <summary>The histograms of one response.</summary>
    public static long[][] BinsOf(IEnumerable<TokenScore> tokens)
    {
        var own = new CandidateStatistics();
        own.Add(tokens);
        return own.Bins();
    }

    /// <summary>The histograms themselves, that of entropy first.</summary>
    public long[][] Bins() => [EntropyBins, .. RankBins];

    /// <summary>Adds other <see cref="Bins"/>, such as those of another rank.</summary>
    public void AddBins(long[][] other)
    {
        foreach ((long[] sums, long[] bins) in Bins().Zip(other))
        {
            for (int i = 0; i < Math.Min(sums.Length, bins.Length); i++)
            {
                sums[i] += bins[i];
            }
        }
    }

    public void Add(IEnumerable<TokenScore> tokens)
    {
        foreach (TokenScore token in tokens)
        {
            EntropyBins[Math.Clamp((int)(token.Entropy / EntropyBinWidth), 0, EntropyBins.Length - 1)]++;
            for (int rank = 0; rank < Math.Min(Ranks, token.Top.Count); rank++)
            {
                RankBins[rank][Math.Min(9, (int)(10 * Math.Exp(token.Top[rank].LogProb)))]++;
            }
        }
    }
}
