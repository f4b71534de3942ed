using Casp.Backend;

namespace Casp.Sampling;

/// <summary>
/// Extends each running prefix of some <see cref="Beam"/>s by one token. It knows no tensors. A prefix's children are
/// drawn one by one in order of falling value, and only while they would get a place, so no noise is needed for the
/// rest of the vocabulary. The first child is an ordinary sample, and keeps its parent's value and row.
/// </summary>
internal sealed class BeamStep
{
    private readonly List<(Sequence Parent, Sequence Child)> _forks = [];

    /// <param name="running">The prefixes, in the order of their rows of logits.</param>
    /// <param name="draw">Draws from those rows.</param>
    public BeamStep(IReadOnlyList<Sequence> running, Func<BranchDraw[], Branch[]> draw)
    {
        List<Parent> open = [.. running.Select((sequence, row) => new Parent(sequence, row))];
        while (open.Count > 0)
        {
            Branch[] branches =
                draw([.. open.Select(parent => new BranchDraw(parent.Row, parent.Taken, parent.Random.NextDouble()))]);
            foreach ((Parent parent, Branch branch) in open.Zip(branches))
            {
                Extend(parent, branch);
            }

            open.RemoveAll(parent => !parent.Sequence.Beam!.Admits(parent.NextValue));
        }
    }

    /// <summary>The later children that have a place, each with the sequence that it branches off.</summary>
    public IEnumerable<(Sequence Parent, Sequence Child)> Forks => _forks.Where(fork => !Dropped.Contains(fork.Child));

    /// <summary>The sequences that lost their places, whether they were running, waiting or ended.</summary>
    public HashSet<Sequence> Dropped { get; } = [];

    private void Extend(Parent parent, Branch branch)
    {
        bool first = parent.Taken.Count == 0;
        Sequence child = first ? parent.Sequence : parent.Sequence.Sibling();
        child.Add(branch.Score);
        child.Prefix = parent.Prefix.Child(branch.Score.Token, branch.LogProb, parent.NextValue);
        parent.Taken.Add(branch.Score.Token);
        parent.NextValue = parent.Prefix.NextValue(parent.NextValue, branch.LogRest, parent.Random);
        if (first)
        {
            return;
        }

        _forks.Add((parent.Sequence, child));
        if (child.Beam!.Add(child) is Sequence loser)
        {
            Dropped.Add(loser);
        }
    }

    /// <summary>A prefix whose children are being drawn.</summary>
    private sealed class Parent(Sequence sequence, int row)
    {
        public Sequence Sequence => sequence;

        public int Row => row;

        public Prefix Prefix { get; } = sequence.Prefix;

        public RandomStream Random { get; } = new(sequence.Prefix.Seed);

        public List<int> Taken { get; } = [];

        public double NextValue { get; set; } = sequence.Prefix.Value;
    }
}
