namespace Casp.Cli.Generators;

internal static class Shuffling
{
    /// <summary>The items in random order.</summary>
    public static T[] Shuffled<T>(this RandomStream random, IEnumerable<T> items)
    {
        T[] all = [.. items];
        return [.. random.Permutation(all.Length).Select(index => all[index])];
    }
}
