namespace Casp.Verifiers.Python;

/// <summary>What a reward function made of one response.</summary>
/// <param name="Reward">Null for <c>None</c>.</param>
/// <param name="Numbers">The other numbers of the dictionary that it returned, if it returned one.</param>
/// <param name="Texts">The rest of that dictionary.</param>
/// <param name="Metrics">What it gave <c>log_metric</c> in this batch.</param>
/// <param name="Columns">What it gave <c>log_extra</c> for this response.</param>
internal sealed record FunctionResult(
    double? Reward,
    Dictionary<string, double> Numbers,
    Dictionary<string, string> Texts,
    Dictionary<string, double> Metrics,
    Dictionary<string, string> Columns)
{
    /// <summary>Under this key verl's own functions say whether a response is right, whatever its score.</summary>
    public const string Acc = "acc";

    /// <summary>Only what the function returned makes the verdict. What it logged goes along beside that.</summary>
    public Verdict ToVerdict(double threshold, bool followsAcc)
    {
        bool right = followsAcc && Numbers.TryGetValue(Acc, out double acc) ? acc >= 1 : Reward >= threshold;
        return new Verdict(right, Texts.GetValueOrDefault("reason", ""), Texts.GetValueOrDefault("pred"))
        {
            Reward = Reward ?? 0,
            Unscored = Reward is null,
            Parts = Join(Numbers, Metrics),
            Extra = Join(Texts, Columns),
        };
    }

    private static Dictionary<string, T> Join<T>(Dictionary<string, T> returned, Dictionary<string, T> logged)
    {
        Dictionary<string, T> all = new(returned);
        foreach ((string key, T value) in logged)
        {
            string name = key;
            while (!all.TryAdd(name, value))
            {
                name = "logged_" + name;
            }
        }

        return all;
    }
}
