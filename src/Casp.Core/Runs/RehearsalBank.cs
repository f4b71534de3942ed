using System.Text.Json;

namespace Casp.Runs;

/// <summary>
/// For each training problem, distinct responses that were verified right, as token ids. In an episode of several
/// turns, a token that the model only read is stored as −1 − id. A full problem keeps what it has, since early
/// responses come from the policy that has lost the least.
/// </summary>
internal sealed class RehearsalBank(int problems, int capacity)
{
    public const string FileName = "rehearsal.jsonl";

    /// <summary>
    /// By problem; null until the problem has been given its first responses, of which there may be none.
    /// </summary>
    private readonly List<int[]>?[] _responses = new List<int[]>?[problems];

    public long Responses { get; private set; }

    public long Tokens { get; private set; }

    /// <summary>The problems that have been given their first responses.</summary>
    public int Filled { get; private set; }

    /// <summary>The problems that have a response.</summary>
    public int Covered { get; private set; }

    public IReadOnlyList<int[]> this[int problem] => _responses[problem] ?? [];

    public bool IsFilled(int problem) => _responses[problem] is not null;

    /// <summary>Adds those responses that are new, while there is room.</summary>
    public void Add(BankEntry entry)
    {
        Filled += IsFilled(entry.Problem) ? 0 : 1;
        List<int[]> known = _responses[entry.Problem] ??= [];
        foreach (int[] response in entry.Responses)
        {
            if (known.Count < capacity && !known.Contains(response, SameTokens.Comparer))
            {
                Covered += known.Count == 0 ? 1 : 0;
                known.Add(response);
                Responses++;
                Tokens += response.Length;
            }
        }
    }

    public void Save(string folder)
    {
        using StreamWriter file = JsonLines.Append(Path.Combine(folder, FileName));
        foreach (int problem in Enumerable.Range(0, problems).Where(IsFilled))
        {
            file.WriteLine(JsonSerializer.Serialize(new BankEntry(problem, this[problem]), StoredFormat.Compact));
        }
    }

    public void Load(string folder)
    {
        foreach (BankEntry entry in JsonLines.Read<BankEntry>(Path.Combine(folder, FileName)))
        {
            Add(entry);
        }
    }
}

/// <summary>Right responses to one problem, which is named by its place among those that the run trains on.</summary>
internal sealed record BankEntry(int Problem, IReadOnlyList<int[]> Responses);
