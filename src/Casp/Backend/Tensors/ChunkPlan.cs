namespace Casp.Backend.Tensors;

/// <summary>
/// Orders the chunks of a batch's segments into rounds, each of which is computed at once: first all roots, chunk by
/// chunk, and then their children. Longer segments come first, so those that go on are always the first of a round.
/// </summary>
internal sealed class ChunkPlan
{
    public ChunkPlan(IReadOnlyList<Segment> segments, int largest)
    {
        static int Depth(Segment segment) => segment.Parent is null ? 0 : 1 + Depth(segment.Parent);
        Size = Math.Min(largest, segments.Max(segment => segment.Length));
        Targets = new int[segments.Sum(segment => segment.Length)];
        Dictionary<Segment, int> places = [];
        foreach (IGrouping<int, Segment> level in segments.OrderByDescending(each => each.Length).GroupBy(Depth)
            .OrderBy(level => level.Key))
        {
            level.ToList().ForEach(segment => places[segment] = places.Count);
            for (int first = 0; first < level.First().Length; first += Size)
            {
                Segment[] going = [.. level.TakeWhile(segment => segment.Length > first)];
                int[]? parents =
                    first > 0 ? null : [.. going.Select(each => each.Parent is null ? -1 : places[each.Parent])];
                Rounds.Add(new Round(going.Length, parents));
                Array.ForEach(going, segment => Add(segment, first));
            }
        }

        Places = [.. segments.Select(segment => places[segment])];
    }

    /// <summary>The tokens of a chunk.</summary>
    public int Size { get; }

    public List<Round> Rounds { get; } = [];

    /// <summary>The batch's row of each token of each chunk, in the rounds' order; −1 for padding.</summary>
    public List<int> Sources { get; } = [];

    /// <summary>Where each row of the batch is among <see cref="Sources"/>.</summary>
    public int[] Targets { get; }

    /// <summary>Each segment's place in the plan's order.</summary>
    public int[] Places { get; }

    private void Add(Segment segment, int first)
    {
        for (int token = first; token < first + Size; token++)
        {
            if (token < segment.Length)
            {
                Targets[segment.Start + token] = Sources.Count;
            }

            Sources.Add(token < segment.Length ? segment.Start + token : -1);
        }
    }

    /// <summary>One chunk each of some segments.</summary>
    /// <param name="Segments">How many.</param>
    /// <param name="Parents">If these are their first chunks, each one's parent's place, or −1 for none.</param>
    internal sealed record Round(int Segments, int[]? Parents);
}
