namespace Casp.Sampling;

/// <summary>A node of the tree of all responses to a prompt.</summary>
/// <param name="Seed">
/// Names the random numbers that draw its children. It depends only on the group's seed and on the tokens, so a group
/// is the same in whatever order its prefixes are extended, and the first k of a group are the group of size k.
/// </param>
/// <param name="LogProb">The log-probability that an ordinary sample starts with it.</param>
/// <param name="Value">The largest Gumbel-perturbed log-probability of any response that starts with it.</param>
internal readonly record struct Prefix(ulong Seed, double LogProb, double Value)
{
    public static Prefix Empty(ulong seed) =>
        new(seed, 0, Gumbel(new RandomStream(RandomStream.Seed("root", (long)seed))));

    public Prefix Child(int token, double logProb, double value) =>
        new(RandomStream.Seed("prefix", (long)Seed, token), LogProb + logProb, value);

    /// <summary>
    /// The value of the child that comes next, in order of falling value. It is a Gumbel variable of the children that
    /// are left, truncated at the value of the child before.
    /// </summary>
    public double NextValue(double previous, double logRest, RandomStream random)
    {
        double free = LogProb + logRest + Gumbel(random);
        return Math.Min(previous, free) - Math.Log(1 + Math.Exp(-Math.Abs(previous - free)));
    }

    private static double Gumbel(RandomStream random) =>
        -Math.Log(Math.Max(double.Epsilon, -Math.Log(1 - random.NextDouble())));
}

/// <summary>
/// One group in stochastic beam search (Kool, van Hoof and Welling, 2019): the prefixes of the largest values so far,
/// ended or not. When all have ended, they are a sample without replacement.
/// </summary>
/// <param name="size">How many responses are wanted.</param>
internal sealed class Beam(int size)
{
    /// <summary>A smaller margin wastes fewer rows, but takes more steps, each with a smaller batch.</summary>
    private const double Margin = 2;

    private readonly PriorityQueue<Sequence, double> _members = new();

    /// <summary>The paper's κ, which is the largest value that was ever left out.</summary>
    private double _threshold = double.NegativeInfinity;

    /// <summary>How many more members it takes before one must make way.</summary>
    public int Vacancies => size - _members.Count;

    public int Size => size;

    public bool HasEnded => Members.All(member => member.HasEnded);

    private IEnumerable<Sequence> Members => _members.UnorderedItems.Select(item => item.Element);

    /// <summary>
    /// Those of some running members that are worth extending now. Early in a response, a beam fills up with unlikely
    /// prefixes that later branches displace. So a prefix waits while a far better one of its beam is unfinished.
    /// </summary>
    public static Sequence[] Promising(IReadOnlyList<Sequence> running)
    {
        // Independent samples would reach down to a value of about −log size, so those above it nearly always stay.
        Dictionary<Beam, double> least = running.GroupBy(member => member.Beam!).ToDictionary(
            beam => beam.Key,
            beam => Math.Min(-Math.Log(beam.Key.Size), beam.Max(member => member.Prefix.Value)) - Margin);
        return [.. running.Where(member => member.Prefix.Value >= least[member.Beam!])];
    }

    /// <summary>Whether a prefix of this value would get a place. If not, it counts as left out.</summary>
    public bool Admits(double value)
    {
        double least = Vacancies == 0 ? _members.Peek().Prefix.Value : double.NegativeInfinity;
        if (value > least)
        {
            return true;
        }

        _threshold = Math.Max(_threshold, value);
        return false;
    }

    /// <summary>Adds a member, and returns the one that loses its place, which may be the new one.</summary>
    public Sequence? Add(Sequence sequence)
    {
        if (Vacancies > 0)
        {
            _members.Enqueue(sequence, sequence.Prefix.Value);
            return null;
        }

        Sequence loser = _members.EnqueueDequeue(sequence, sequence.Prefix.Value);
        _threshold = Math.Max(_threshold, loser.Prefix.Value);
        return loser;
    }

    /// <summary>The responses in the order in which sampling without replacement draws them.</summary>
    public Episode[] Episodes() =>
    [
        .. Members.OrderByDescending(member => member.Prefix.Value).Select((member, place) => member.ToEpisode() with
        {
            Weight = Weight(member.Prefix.LogProb),
            IsLastPossible = place == _members.Count - 1 && double.IsNegativeInfinity(_threshold),
        }),
    ];

    /// <summary>p / q, where q = 1 − exp(−x) is the chance of being included, and x = exp(log p − κ).</summary>
    private double Weight(double logProb)
    {
        // A long response's p underflows, and for a small x the difference would be rounded away.
        double x = Math.Exp(logProb - _threshold);
        return x < 1e-5 ? Math.Exp(_threshold) / (1 - (x / 2)) : Math.Exp(logProb) / (1 - Math.Exp(-x));
    }
}
