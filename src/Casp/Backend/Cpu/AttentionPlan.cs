namespace Casp.Backend.Cpu;

/// <summary>
/// Divides attention within packed segments into shares of about equal work. The division does not depend on the
/// threads. A unit of work is one block of a segment's queries, for one of the query heads that share a key.
/// </summary>
internal static class AttentionPlan
{
    public const int Block = 48;

    /// <summary>A share has at least so many queries, because it first gathers their keys and values.</summary>
    private const int FewestQueries = 4 * Block;

    /// <summary>
    /// Enough shares for <see cref="Threads.Many"/> tasks, where each key head does each of them. The cost is the
    /// number of scores for one key head.
    /// </summary>
    public static (List<List<Stretch>> Shares, long Cost) For(IReadOnlyList<Segment> segments, HeadShape shape)
    {
        int Units(Segment segment) => (segment.Length + Block - 1) / Block * shape.Sharing;
        (int Queries, long Cost) Size(Segment segment, int unit)
        {
            int first = unit / shape.Sharing * Block, rows = Math.Min(Block, segment.Length - first);
            return (rows, (rows + 4L) * (Math.Min(segment.Prefix + first + rows, shape.Window) + 16));
        }

        long total = 0;
        foreach (Segment segment in segments)
        {
            for (int unit = 0; unit < Units(segment); unit += shape.Sharing)
            {
                total += shape.Sharing * Size(segment, unit).Cost;
            }
        }

        int wanted = (Threads.Many + shape.KeyValues - 1) / shape.KeyValues;
        List<List<Stretch>> shares = [[]];
        (long cost, int queries) = (0, 0);
        foreach (Segment segment in segments)
        {
            for (int unit = 0, from = 0, units = Units(segment); unit < units; unit++)
            {
                (int rows, long more) = Size(segment, unit);
                (cost, queries) = (cost + more, queries + rows);
                bool full = cost * wanted >= total * shares.Count && queries >= FewestQueries;
                if (full || unit + 1 == units)
                {
                    int end = Math.Min(segment.Length, ((unit / shape.Sharing) + 1) * Block);
                    int known = shares[^1] is [.., Stretch before] ? Common(before.Segment, segment.Parent) : 0;
                    shares[^1].Add(new Stretch(segment, from, unit + 1, segment.Prefix + end) { Known = known });
                    from = unit + 1;
                }

                if (full && cost < total)
                {
                    shares.Add([]);
                    queries = 0;
                }
            }
        }

        return (shares, total);
    }

    /// <summary>How many rows two segments, with their ancestors, have in common.</summary>
    private static int Common(Segment? earlier, Segment? later) => earlier is null || later is null ? 0
        : earlier.Start > later.Start ? Common(earlier.Parent, later)
        : earlier.Start < later.Start ? Common(earlier, later.Parent)
        : later.Prefix + later.Length;
}

/// <summary>The units of a segment from one until another, and the position after the last key that they see.</summary>
internal readonly record struct Stretch(Segment Segment, int From, int Until, int Keys)
{
    /// <summary>How many of its keys the stretch before it in its share has gathered already.</summary>
    public int Known { get; init; }

    /// <summary>How many rows it sees of its segment, or of one of that segment's ancestors.</summary>
    public int RowsOf(Segment part) => Math.Min(part.Length, Keys - part.Prefix);
}
