using System.Globalization;
using System.Text.RegularExpressions;

namespace Casp.Problems.Layouts;

/// <summary>Gives each set the shortest name that no other has, and each problem an id unique in its set.</summary>
internal sealed partial class ProblemNames
{
    /// <summary>The last form of <see cref="Name"/>. Sets that still clash are numbered.</summary>
    private const int MostDetail = 4;

    private readonly DataOptions _options;
    private readonly Dictionary<Set, string> _benchmarks = [];
    private readonly Dictionary<string, int> _rowsBefore = [];
    private readonly Dictionary<(string Benchmark, string Id), int> _uses = [];

    public ProblemNames(IEnumerable<(DraftFile File, FileSet? Set)> files, DataOptions options)
    {
        _options = options;
        List<Set> unnamed = [.. files.SelectMany(each => Sets(each.File, each.Set)).Distinct()];
        HashSet<string> mixed = [.. unnamed.CountBy(set => set.Path).Where(c => c.Value > 1).Select(c => c.Key)];

        // Names may become file names, so case does not set them apart.
        HashSet<string> taken = new(StringComparer.OrdinalIgnoreCase);
        for (int detail = 0; unnamed.Count > 0; detail++)
        {
            foreach (IGrouping<string, Set> rivals in
                unnamed.GroupBy(set => Name(set, mixed.Contains(set.Path), detail), taken.Comparer))
            {
                if (rivals.Count() == 1 && taken.Add(rivals.Key))
                {
                    _benchmarks[rivals.First()] = rivals.Key;
                }
                else if (detail == MostDetail)
                {
                    Number(rivals, taken);
                }
            }

            unnamed.RemoveAll(_benchmarks.ContainsKey);
        }
    }

    /// <summary>Names the problems of a file. Call it once for each file, in order.</summary>
    public ProblemFile Finish(DraftFile file, FileSet? known)
    {
        string whole = known?.Key ?? Whole(file);
        int before = _rowsBefore.GetValueOrDefault(whole);
        List<Problem> problems = [];
        List<Problem> renamed = [];
        TableTypes? types = file.Facts.IsTable ? new(problems.Select(problem => problem.Fields)) : null;
        foreach ((string? ownId, string source, Draft? draft, int number) in file.Entries)
        {
            string benchmark = _benchmarks[new Set(whole, source, known)];
            string wanted = ownId ?? (before + number).ToString(CultureInfo.InvariantCulture);
            string id = Unique(benchmark, wanted);
            if (draft is not null && Array.Find(file.IdFilters, filter => !filter.Accepts(id)) is RowFilter failed)
            {
                file.FilterOut(failed, id);
            }
            else if (draft is not null)
            {
                problems.Add(new Problem(id, draft.Messages, draft.Answer)
                {
                    Verifier = draft.Reading.Layout.Verifier,
                    Solution = draft.Solution,
                    Reply = draft.Reply,
                    Benchmark = _options.Source is not { Name: string task } ? benchmark
                        : _benchmarks.Count == 1 ? task
                        : $"{task}/{benchmark}",
                    Source = _options.Source,
                    Location = draft.Row.Location,
                    File = Path.GetFullPath(file.Path),
                    Fields = draft.Row.Columns,
                    Types = types,
                    Options = draft.Choices?.Texts,
                    Labels = draft.Reading.Layout.Labels,
                    StoredAnswer = draft.StoredAnswer,
                    Tools = draft.Tools,
                });
                if (id != wanted)
                {
                    renamed.Add(problems[^1]);
                }
            }
        }

        _rowsBefore[whole] = before + file.Rows;
        if (renamed is [var first, ..])
        {
            file.Facts.Note(
                $"{first.Location}: its id is taken, so it became {Excerpt.Quote(first.Id)} ({renamed.Count:N0} such "
                + $"row(s)). Name a column of distinct ids with {Spelling.Of("--id-column", "reader.id_column")}.");
        }

        string description = file.Describe(_options.HasOwnReward);
        return new ProblemFile(file.Path, description, problems, file.FilteredOut, file.Facts.Notes);
    }

    /// <summary>A full path that the shards of one set share.</summary>
    public static string WithoutShard(string file)
    {
        string folder = Path.GetDirectoryName(Path.GetFullPath(file))!;
        string name = Path.GetFileName(file);
        return SavedShard().IsMatch(name) ? folder : Path.Combine(folder, Shard().Replace(name, ""));
    }

    private static IEnumerable<Set> Sets(DraftFile file, FileSet? known) => file.Entries
        .Select(entry => entry.Source)
        .Distinct()
        .Select(source => new Set(known?.Key ?? Whole(file), source, known));

    /// <summary>A path that the shards of one set share, as do numbered files of one problem each.</summary>
    private static string Whole(DraftFile file)
    {
        string path = Path.GetFullPath(file.Path);
        bool isNumbered = file.Rows == 1
            && path.EndsWith(".json", StringComparison.Ordinal) && DataPaths.Stem(path).All(char.IsAsciiDigit);
        return isNumbered ? Path.GetDirectoryName(path)! : WithoutShard(path);
    }

    private static string Name(Set set, bool mixed, int detail)
    {
        string[] parts = set.Path.Split(Path.DirectorySeparatorChar, StringSplitOptions.RemoveEmptyEntries);
        string stem = DataPaths.Stem(set.Path);
        string[] folders = [.. parts.SkipLast(1).Where(part => part != "data")];
        string? folder = folders.LastOrDefault();
        string source = set.Source.TrimEnd('/').Split('/')[^1];
        string fullSource = set.Source.Replace('/', '-');
        string? splitOf = Split().IsMatch(stem) ? folder : null;
        string? given = set.Known?.Names[Math.Min(detail, set.Known.Names.Count - 1)];
        string?[] words = detail switch
        {
            0 when given is not null => [mixed && source.Length > 0 ? source : given],
            _ when given is not null => [given, !mixed ? null : detail == 1 ? source : fullSource],
            0 => [source.Length > 0 ? source : splitOf ?? stem],
            1 => [splitOf, stem, mixed ? source : null],
            2 => mixed ? [splitOf, stem, fullSource] : [folder, stem],
            3 => [folders.SkipLast(1).LastOrDefault(), folder, stem, mixed ? fullSource : null],
            _ => [parts.LastOrDefault(), fullSource],
        };
        return Excerpt.Printable(string.Join('-', words.Where(word => !string.IsNullOrEmpty(word))));
    }

    private void Number(IGrouping<string, Set> rivals, HashSet<string> taken)
    {
        int number = 0;
        foreach (Set set in rivals)
        {
            do
            {
                _benchmarks[set] = $"{rivals.Key}-{++number}";
            }
            while (!taken.Add(_benchmarks[set]));
        }
    }

    private string Unique(string benchmark, string wanted)
    {
        string id = wanted;
        while (!_uses.TryAdd((benchmark, id), 1))
        {
            id = $"{wanted}#{++_uses[(benchmark, wanted)]}";
        }

        return id;
    }

    [GeneratedRegex(@"(?<=.)-[0-9]+-of-[0-9]+(-[0-9a-f]{8,})?(?=\.|$)")]
    private static partial Regex Shard();

    // What save_to_disk writes into a folder that is named after the set or its split.
    [GeneratedRegex(@"^(data-[0-9]+-of-[0-9]+|dataset)\.arrow$")]
    private static partial Regex SavedShard();

    [GeneratedRegex("^(train|test|val|valid|validation|dev|eval)$", RegexOptions.IgnoreCase)]
    private static partial Regex Split();

    /// <summary>The rows of one file, or of its shards, that share a <c>data_source</c>.</summary>
    private readonly record struct Set(string Path, string Source, FileSet? Known);
}
