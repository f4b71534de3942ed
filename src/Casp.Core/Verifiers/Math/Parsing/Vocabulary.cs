using System.Collections.Frozen;

namespace Casp.Verifiers.Mathematics;

/// <summary>The English words that carry mathematical meaning.</summary>
internal static class Vocabulary
{
    private static readonly string[] Small = (
        "zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen sixteen "
        + "seventeen eighteen nineteen").Split(' ');

    private static readonly string[] Tens = "twenty thirty forty fifty sixty seventy eighty ninety".Split(' ');

    private static readonly FrozenSet<string> Functions = (
        "sin cos tan cot sec csc sinh cosh tanh arcsin arccos arctan exp ln log lg abs floor ceil max min gcd lcm")
        .Split(' ').ToFrozenSet();

    private static readonly FrozenSet<string> Qualifiers = (
        "or nor not no never maybe perhaps possibly probably either unless except if but wrong incorrect false least "
        + "most plus minus negative over divided multiplied factorial pi root sqrt power mod modulo infinity squared "
        + "cubed doubled twice half halves third thirds fourth fourths fifth fifths sixths sevenths eighths ninths "
        + "tenths hundredths thousandths isn otherwise")
        .Split(' ').ToFrozenSet(StringComparer.OrdinalIgnoreCase);

    public static bool IsFunction(string word) => Functions.Contains(word);

    /// <summary>Whether the word, after a number, changes it or casts doubt on it, so that it is no unit.</summary>
    public static bool Qualifies(string word) =>
        Qualifiers.Contains(word) || Scale(word) is not null || Number(word) is not null;

    /// <summary>What a word such as "million" multiplies by.</summary>
    public static long? Scale(string word) => word.ToLowerInvariant() switch
    {
        "hundred" => 100,
        "thousand" => 1_000,
        "million" => 1_000_000,
        "billion" => 1_000_000_000,
        "trillion" => 1_000_000_000_000,
        _ => null,
    };

    /// <summary>The number below a hundred that the words spell.</summary>
    public static int? Number(string words) => words.ToLowerInvariant().Split(' ', '-') switch
    {
        [var word] when Array.IndexOf(Small, word) is >= 0 and var n => n,
        [var word] when Array.IndexOf(Tens, word) is >= 0 and var n => 20 + (10 * n),
        [var tens, var ones] when Number(tens) is >= 20 and int n && Number(ones) is > 0 and < 10 and int m => n + m,
        _ => null,
    };
}
