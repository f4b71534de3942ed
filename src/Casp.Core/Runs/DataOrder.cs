using System.Collections.Immutable;
using Casp.Problems;
using Casp.Recipes;

namespace Casp.Runs;

/// <summary>A problem's index among the run's, and its position in the <see cref="DataOrder"/>.</summary>
internal readonly record struct Taken(int Index, long Position);

/// <summary>
/// An endless stream of problem indices. The sources take turns in proportion to their weights, and each goes through
/// its own problems, shuffled anew in each epoch. Problems that keep being solved may be passed over.
/// </summary>
internal sealed class DataOrder
{
    private const string FileName = "order.json";
    private const int Format = 1;

    /// <summary>A solved problem keeps this chance, so that a run notices when it has forgotten one.</summary>
    private const double LeastChance = 0.05;

    private readonly Lane[] _lanes;
    private readonly long _seed;
    private readonly double _solvedWeight = 1;

    /// <summary>Of one source, from which nothing is passed over.</summary>
    public DataOrder(int count, long seed)
    {
        (_lanes, _seed) = ([new Lane("order", [.. Enumerable.Range(0, count)], 1)], seed);
        Now = Start;
    }

    public DataOrder(IReadOnlyList<Problem> problems, Settings settings)
        : this(problems.Count, settings.Seed)
    {
        _solvedWeight = settings.Select.SolvedWeight;
        if (settings.Sources.Count > 0)
        {
            ILookup<string?, int> indices = problems.Index().ToLookup(each => each.Item.Source?.Name, e => e.Index);
            Lane Of(TaskSource source) => indices.Contains(source.Name)
                ? new Lane("order of " + source.Name, [.. indices[source.Name]], source.Weight)
                : throw new InputException($"No problem of the source {source.Name} is left to train on.");
            _lanes = [.. settings.Sources.Select(Of)];
            Now = Start;
        }
    }

    /// <summary>All that has happened to the stream. It is immutable, so a reference to it is a snapshot.</summary>
    public State Now { get; private set; }

    /// <summary>The problems of all sources.</summary>
    public int Count => _lanes.Sum(lane => lane.Problems.Length);

    /// <summary>How many problems have been taken.</summary>
    public long Position => Now.Taken.Sum();

    /// <summary>How many have been passed over. Null if none ever is.</summary>
    public long? Skipped => _solvedWeight < 1 ? Now.Cursors.Sum() - Position : null;

    private State Start =>
        new([.. new long[_lanes.Length]], [.. new long[_lanes.Length]], ImmutableSortedDictionary<int, int>.Empty);

    /// <summary>Whether the position is the whole state.</summary>
    private bool IsPlain => _lanes.Length == 1 && _solvedWeight == 1;

    public Taken[] Take(int wanted) => [.. Enumerable.Range(0, wanted).Select(_ => Next())];

    /// <summary>What <see cref="Take"/> will give next, unless something is observed first.</summary>
    public Taken[] Peek(int wanted)
    {
        State before = Now;
        Taken[] next = Take(wanted);
        Now = before;
        return next;
    }

    /// <summary>
    /// Each problem that so many draws reach, where it first comes. It takes them from a stream that is new. Only a
    /// problem that has come before is passed over, so that does not change which are reached.
    /// </summary>
    public Taken[] Reach(long draws)
    {
        Dictionary<int, Taken> first = [];
        while (Position < draws && first.Count < Count)
        {
            Taken next = Next();
            first.TryAdd(next.Index, next);
        }

        return [.. first.Values.OrderBy(each => each.Position)];
    }

    /// <summary>Hears whether all the responses of a problem's latest group were right.</summary>
    public void Observe(int problem, bool solved)
    {
        if (_solvedWeight < 1)
        {
            ImmutableSortedDictionary<int, int> streaks = Now.Streaks;
            int streak = streaks.GetValueOrDefault(problem) + 1;
            Now = Now with { Streaks = solved ? streaks.SetItem(problem, streak) : streaks.Remove(problem) };
        }
    }

    public void Save(string checkpoint, State state)
    {
        if (!IsPlain)
        {
            StoredFormat.Write(Path.Combine(checkpoint, FileName), state, Format, StoredFormat.Compact);
        }
    }

    public void Restore(string checkpoint, long position) => Now = IsPlain
        ? Start with { Taken = [position], Cursors = [position] }
        : StoredFormat.Read<State>(Path.Combine(checkpoint, FileName), Format);

    private Taken Next()
    {
        // The source that is furthest behind its share goes next, so every stretch has nearly the exact mixture.
        (long position, double total) = (Position, _lanes.Sum(each => each.Weight));
        int turn = Enumerable.Range(0, _lanes.Length)
            .MaxBy(each => (_lanes[each].Weight / total * (position + 1)) - Now.Taken[each]);
        (Lane lane, long cursor) = (_lanes[turn], Now.Cursors[turn]);
        while (Now.Streaks.TryGetValue(lane.At(cursor, _seed), out int streak)
            && new RandomStream(RandomStream.Seed("skip", _seed, turn, cursor)).NextDouble()
                >= Math.Max(LeastChance, Math.Pow(_solvedWeight, streak)))
        {
            cursor++;
        }

        Now = Now with
        {
            Taken = Now.Taken.SetItem(turn, Now.Taken[turn] + 1),
            Cursors = Now.Cursors.SetItem(turn, cursor + 1),
        };
        return new Taken(lane.At(cursor, _seed), position);
    }

    /// <param name="Taken">By source, the problems that it has given.</param>
    /// <param name="Cursors">By source, those and the ones that were passed over.</param>
    /// <param name="Streaks">By problem, how many of its latest groups in a row were all right.</param>
    internal sealed record State(
        ImmutableArray<long> Taken, ImmutableArray<long> Cursors, ImmutableSortedDictionary<int, int> Streaks);

    /// <summary>One source's problems. <paramref name="Stream"/> names the random numbers that shuffle them.</summary>
    private sealed record Lane(string Stream, int[] Problems, double Weight)
    {
        private (long Epoch, int[] Order) _current = (-1, []);

        public int At(long cursor, long seed)
        {
            (long epoch, long offset) = Math.DivRem(cursor, Problems.Length);
            if (_current.Epoch != epoch)
            {
                var random = new RandomStream(RandomStream.Seed(Stream, seed, epoch));
                _current = (epoch, random.Permutation(Problems.Length));
            }

            return Problems[_current.Order[offset]];
        }
    }
}
