using Casp.Problems.Layouts;

namespace Casp.Problems;

/// <summary>
/// Reads problems from the files that benchmarks, trainers and people keep them in: JSON lines, JSON, CSV, TSV,
/// parquet, Arrow and Excel. The columns decide what is the prompt, what is the answer and which verifier suits.
/// </summary>
public static class ProblemReader
{
    /// <summary>
    /// Reads every problem of the given files and folders, in order. Whatever was skipped or assumed is reported on
    /// standard error, a line each.
    /// </summary>
    /// <exception cref="InputException">A file or one of its rows cannot be used.</exception>
    public static IReadOnlyList<Problem> Read(params string[] paths)
    {
        ArgumentNullException.ThrowIfNull(paths);
        IReadOnlyList<ProblemFile> files =
            ReadFiles(paths, new DataOptions { PromptsAlone = true }, log: Console.Error.WriteLine);
        foreach (string note in files.SelectMany(file => file.Notes))
        {
            Console.Error.WriteLine(note);
        }

        return [.. files.SelectMany(file => file.Problems)];
    }

    /// <summary>Reads each file by itself. The caller must show the notes: they name rows that were left out.</summary>
    internal static IReadOnlyList<ProblemFile> ReadFiles(
        IReadOnlyList<string> paths, DataOptions options, IReadOnlyDictionary<string, FileSet>? sets = null,
        Action<Notice>? log = null)
    {
        RowFilter[] filters = [.. options.Filters.Select(RowFilter.Parse)];
        List<string> notes = [];
        List<(DraftFile File, FileSet? Set)> drafts = [];
        Dictionary<string, RowCopies> copies = [];
        foreach ((string path, FileSet? set) in DataPaths.Expand(paths, notes, sets))
        {
            // The shards of one set may repeat each other, but two benchmarks each keep a row that they share.
            string whole = set?.Key ?? ProblemNames.WithoutShard(path);
            copies.TryAdd(whole, new RowCopies(options, log ?? (_ => { })));
            drafts.Add((DraftFile.Read(path, options, filters, copies[whole]), set));
        }

        foreach (RowCopies ofSet in copies.Values)
        {
            ofSet.Finish();
        }

        notes.ForEach(drafts[0].File.Facts.Note);
        var names = new ProblemNames(drafts, options);
        ProblemFile[] files = [.. drafts.Select(draft => names.Finish(draft.File, draft.Set))];
        if (files.All(file => file.Problems.Count == 0))
        {
            throw new InputException(
                $"{Excerpt.List(paths, 3)}: none of the {files.Sum(file => file.FilteredOut):N0} rows passes "
                + $"{string.Join(" and ", filters.AsEnumerable())}. {drafts[0].File.FilterExamples}");
        }

        return files;
    }
}
