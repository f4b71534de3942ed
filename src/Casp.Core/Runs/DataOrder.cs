namespace Casp.Runs;

/// <summary>A problem's index among the run's, and its position in the <see cref="DataOrder"/>.</summary>
internal readonly record struct Taken(int Index, long Position);

/// <summary>An endless stream of problem indices, shuffled anew each epoch. Its whole state is one number.</summary>
internal sealed class DataOrder(int count, long seed)
{
    private (long Epoch, int[] Order) _current = (-1, []);

    /// <summary>How many problems have been taken.</summary>
    public long Position { get; set; }

    public Taken[] Take(int wanted) =>
        [.. Enumerable.Range(0, wanted).Select(_ => new Taken(At(Position), Position++))];

    private int At(long position)
    {
        (long epoch, long offset) = Math.DivRem(position, count);
        if (_current.Epoch != epoch)
        {
            _current = (epoch, new RandomStream(RandomStream.Seed("order", seed, epoch)).Permutation(count));
        }

        return _current.Order[offset];
    }
}
