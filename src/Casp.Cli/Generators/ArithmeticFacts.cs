using System.Text.Json;

namespace Casp.Cli.Generators;

/// <summary>
/// Sums to 25 + 25, differences from 20 down, and products to 12 × 12, in three wordings. No answer is a number of its
/// own question, so copying earns nothing.
/// </summary>
internal static class ArithmeticFacts
{
    private const int TestFacts = 100;
    private const int ValidationFacts = 50;
    private const int Wordings = 3;

    /// <summary>Each fact once: a + b and b + a are the same one, and never fall in two files.</summary>
    private static IEnumerable<Fact> All =>
        Pairs(1, 25).Select(pair => new Fact(pair.High, '+', "plus", pair.Low, pair.High + pair.Low))
            .Concat(Pairs(1, 20).Select(pair => new Fact(pair.High, '-', "minus", pair.Low, pair.High - pair.Low)))
            .Concat(Pairs(2, 12).Select(pair => new Fact(pair.High, '*', "times", pair.Low, pair.High * pair.Low)))
            .Where(fact => fact.Answer > 0 && fact.Answer != fact.Left && fact.Answer != fact.Right);

    /// <summary>A training fact is asked in every wording, and a held-out one in one.</summary>
    public static void Write(string folder, long seed)
    {
        var random = new RandomStream(RandomStream.Seed("arithmetic", seed));
        void Save(string name, IEnumerable<Fact> facts, bool everyWording)
        {
            (string Question, int Answer)[] problems = random.Shuffled<(string, int)>(
            [
                .. from fact in facts
                   from wording in everyWording ? Enumerable.Range(0, Wordings) : [random.Next(Wordings)]
                   select (fact.Ask(wording, swap: fact.Sign != '-' && random.Next(2) == 1), fact.Answer),
            ]);
            File.WriteAllLines(Path.Combine(folder, name + ".jsonl"), problems.Select((each, number) =>
                JsonSerializer.Serialize(
                    new { id = $"{name}-{number}", problem = each.Question, answer = $"{each.Answer}" },
                    StoredFormat.Compact)));
        }

        Fact[] facts = random.Shuffled(All);
        Save("test", facts[..TestFacts], everyWording: false);
        Save("validation", facts.Skip(TestFacts).Take(ValidationFacts), everyWording: false);
        Save("train", facts[(TestFacts + ValidationFacts)..], everyWording: true);
    }

    private static IEnumerable<(int Low, int High)> Pairs(int least, int most) =>
        from low in Enumerable.Range(least, most - least + 1)
        from high in Enumerable.Range(low, most - low + 1)
        select (low, high);

    private sealed record Fact(int Left, char Sign, string Word, int Right, int Answer)
    {
        public string Ask(int wording, bool swap)
        {
            (int first, int second) = swap ? (Right, Left) : (Left, Right);
            return wording switch
            {
                0 => $"What is {first} {Sign} {second}?",
                1 => $"What is {first} {Word} {second}?",
                _ => $"Calculate {first} {Sign} {second}.",
            };
        }
    }
}
