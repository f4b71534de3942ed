using Casp.Distributed;
using Casp.Runs;

namespace Casp.Training;

/// <summary>
/// The groups of a step, in order. Every rank knows every outcome, but holds only the episodes of the groups that it
/// sampled. Every rank must call each method.
/// </summary>
internal sealed record GroupBatch(Ranks Ranks, IReadOnlyList<(Outcome Outcome, Group? Own)> Places)
{
    public Outcome[] Outcomes => [.. Places.Select(place => place.Outcome)];

    /// <summary>The groups that this rank sampled.</summary>
    public Group[] Own => [.. Places.Select(place => place.Own).OfType<Group>()];

    /// <summary>Deals problems to the ranks, and has each sample the groups of its own.</summary>
    public static GroupBatch Of(Ranks ranks, Taken[] problems, Func<Taken[], Group[]> sample, CancellationToken cancel)
    {
        Group[] own = ranks.Together(() => sample(ranks.Own(problems)), cancel);
        Outcome[][] outcomes = ranks.Gather(Array.ConvertAll(own, group => group.Outcome));
        (Outcome, Group?) At(int place) =>
            (outcomes[place % ranks.Count][place / ranks.Count], ranks.Owns(place) ? own[place / ranks.Count] : null);

        return new GroupBatch(ranks, [.. Enumerable.Range(0, problems.Length).Select(At)]);
    }

    public GroupBatch Plus(GroupBatch more) => this with { Places = [.. Places, .. more.Places] };

    public GroupBatch First(int count, Func<Outcome, bool> wanted) =>
        this with { Places = [.. Places.Where(place => wanted(place.Outcome)).Take(count)] };

    /// <summary>What a function makes of each of this rank's groups and its place.</summary>
    public T[] FromOwn<T>(Func<Group, int, IEnumerable<T>> make, CancellationToken cancel) => Ranks.Together(
        () => Places.SelectMany((each, place) => each.Own is null ? [] : make(each.Own, place)).ToArray(), cancel);

    /// <summary>What a function makes of every group, on whichever rank has it.</summary>
    public IEnumerable<T> FromAll<T>(Func<Group, T> make) => Ranks
        .Gather(FromOwn<(int Place, T Value)>((group, place) => [(place, make(group))], CancellationToken.None))
        .SelectMany(each => each).OrderBy(each => each.Place).Select(each => each.Value);
}
