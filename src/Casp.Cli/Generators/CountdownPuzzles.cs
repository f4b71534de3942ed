using System.Text.Json;
using Casp.Models;

namespace Casp.Cli.Generators;

/// <summary>Numbers in rising order, a target, and every way to reach it.</summary>
internal sealed record Puzzle(int[] Numbers, int Target, string[] Solutions);

/// <summary>Countdown puzzles with the operations + − ×.</summary>
/// <param name="Count">The numbers of a puzzle.</param>
/// <param name="Highest">They are from 1 to this.</param>
/// <param name="Largest">Every value on the way is from 1 to this.</param>
/// <param name="FewestSolutions">Puzzles with fewer are left out.</param>
internal sealed record CountdownPuzzles(int Count, int Highest, int Largest, int FewestSolutions)
{
    private const int MostPuzzles = 10_000;
    private const int MostHands = 2_000;
    private const int SolutionsEach = 6;

    /// <summary>The demo's.</summary>
    public static CountdownPuzzles Easy { get; } = new(Count: 4, Highest: 9, Largest: 60, FewestSolutions: 4);

    public static CountdownPuzzles Hard { get; } = new(Count: 4, Highest: 25, Largest: 300, FewestSolutions: 1);

    /// <summary>Few and short enough for a pretrained model on a CPU.</summary>
    public static CountdownPuzzles Short { get; } = new(Count: 3, Highest: 9, Largest: 60, FewestSolutions: 1)
    {
        TestPuzzles = 100,
        ValidationPuzzles = 50,
        AsExpressions = true,
    };

    /// <summary>An untrained model with a token for each value.</summary>
    public ScratchModel Model => new(
    [
        .. Enumerable.Range(1, Largest).Select(number => $"{number}"), "+", "-", "*", "=", ",", ":", "to",
        .. AsExpressions ? ["(", ")"] : Array.Empty<string>(),
    ]);

    private int TestPuzzles { get; init; } = 300;

    private int ValidationPuzzles { get; init; } = 300;

    /// <summary>Whether a solution reads (5+3)*2, rather than 5+3=8,8*2=16.</summary>
    private bool AsExpressions { get; init; }

    /// <summary>
    /// Writes three sets that share no puzzle, and worked solutions to the training set. Returns the size of that set.
    /// </summary>
    public int Write(string folder, long seed)
    {
        string Place(string name) => Path.Combine(folder, name + ".jsonl");

        var random = new RandomStream(RandomStream.Seed("puzzles", seed == 0 ? [] : [seed]));
        Puzzle[] all = All(random);
        Puzzle[] training = all[(TestPuzzles + ValidationPuzzles)..];
        Save(Place("test"), all[..TestPuzzles]);
        Save(Place("validation"), all.Skip(TestPuzzles).Take(ValidationPuzzles));
        Save(Place("train"), training);
        Save(Place("solutions"), Enumerable.Repeat(training, SolutionsEach).SelectMany(each => each), random);
        return training.Length;
    }

    /// <summary>The puzzles that have enough solutions, in random order.</summary>
    private Puzzle[] All(RandomStream random)
    {
        int[][] hands = [.. Hands(Count, least: 1)];
        Puzzle[] all =
        [
            .. from numbers in hands.Length > MostHands ? Draw(hands, MostHands, random) : hands
               from ways in Ways([.. numbers.Select(number => (number, $"{number}"))]).Distinct()
                   .GroupBy(way => way.Value, way => way.Text)
               where ways.Count() >= FewestSolutions
               select new Puzzle(numbers, ways.Key, [.. ways]),
        ];
        return Draw(all, MostPuzzles, random);
    }

    private static T[] Draw<T>(T[] items, int most, RandomStream random) => [.. random.Shuffled(items).Take(most)];

    /// <summary>
    /// Writes JSON lines; with <paramref name="solutions"/>, each has one of its solutions, at random.
    /// </summary>
    private static void Save(string path, IEnumerable<Puzzle> puzzles, RandomStream? solutions = null) =>
        File.WriteAllLines(path, puzzles.Select((puzzle, id) =>
        {
            var row = new Dictionary<string, object>
            {
                ["id"] = id,
                ["prompt"] = $"{string.Join(' ', puzzle.Numbers)} to {puzzle.Target}:",
                ["nums"] = puzzle.Numbers,
                ["target"] = puzzle.Target,
            };
            if (solutions is not null)
            {
                row["solution"] = puzzle.Solutions[solutions.Next(puzzle.Solutions.Length)];
            }

            return JsonSerializer.Serialize(row, StoredFormat.Compact);
        }));

    /// <summary>Every choice of so many numbers, in rising order.</summary>
    private IEnumerable<int[]> Hands(int count, int least) => count == 0
        ? [[]]
        : Enumerable.Range(least, Highest + 1 - least)
            .SelectMany(first => Hands(count - 1, first), int[] (first, rest) => [first, .. rest]);

    /// <summary>
    /// Every sequence of steps that uses up the terms, each of which is a value and the expression that made it. The
    /// larger operand stands first.
    /// </summary>
    private IEnumerable<(int Value, string Text)> Ways((int Value, string Text)[] terms) => terms is [var last]
        ? [(last.Value, AsExpressions ? last.Text[1..^1] : "")]
        : from i in Enumerable.Range(0, terms.Length)
          from j in Enumerable.Range(0, i)
          let high = terms[terms[i].Value >= terms[j].Value ? i : j]
          let low = terms[terms[i].Value >= terms[j].Value ? j : i]
          from sign in "+-*"
          let value = sign == '*' ? high.Value * low.Value : high.Value + (sign == '+' ? low.Value : -low.Value)
          where value >= 1 && value <= Largest
          let others = terms.Where((_, index) => index != i && index != j)
          from rest in Ways([(value, $"({high.Text}{sign}{low.Text})"), .. others])
          let step = $"{high.Value}{sign}{low.Value}={value}{(rest.Text.Length > 0 ? "," : "")}"
          select (rest.Value, AsExpressions ? rest.Text : step + rest.Text);
}
