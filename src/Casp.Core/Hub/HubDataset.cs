using System.Text.RegularExpressions;
using Casp.Problems;

namespace Casp.Hub;

/// <summary>Turns a data set's name into the files of one split, in the cache.</summary>
internal sealed partial class HubDataset
{
    private const string Card = DatasetCard.FileName;

    /// <summary>The files that say which others make a split.</summary>
    private static readonly string[] Descriptions = [Card, DatasetCard.OverrideName];

    private readonly DatasetName _name;
    private readonly DataPurpose _purpose;
    private readonly HubOptions _options;
    private readonly HubCache _cache;
    private readonly Action<Notice> _log;

    private HubDataset(DatasetName name, DataPurpose purpose, HubOptions options, Action<Notice> log)
    {
        (_name, _purpose, _options, _log) = (name, purpose, options, log);
        _cache = new HubCache(options.Cache, name.Id);
    }

    private HubId Id => _name.Id;

    /// <summary>The files of each path that names a data set. The options default to the environment's.</summary>
    public static Dictionary<string, FileSet> Locate(
        IEnumerable<string> paths, DataPurpose purpose, HubOptions? options, Action<Notice> log,
        CancellationToken cancel)
    {
        options ??= new HubOptions(Environment.GetEnvironmentVariable);
        Dictionary<string, FileSet> sets = [];
        foreach (string path in paths.Distinct())
        {
            if (DatasetName.Parse(path) is DatasetName name)
            {
                var set = new HubDataset(name, purpose, options, log);
                var access = new HubAccess(name.Id, options, set._cache, log, cancel);
                sets[path] = access.Get(set.Lacks, set.Cached, set.Download);
            }
        }

        return sets;
    }

    [GeneratedRegex(@"[^\w.+-]")]
    private static partial Regex UnfitForFileName();

    private FileSet Download(HubDownload download)
    {
        string commit = download.Resolve(Card);
        string[] listing = download.List(commit);
        void Fetch(string file)
        {
            if (!download.Fetch(commit, file))
            {
                throw new InputException($"{Id}: The hub lists {file} but does not serve it. Check HF_ENDPOINT.");
            }
        }

        Array.ForEach([.. Descriptions.Where(listing.Contains)], Fetch);
        SplitChoice choice = Choose(commit, listing);
        Array.ForEach(choice.Files, Fetch);

        // Last, so that a download which is stopped leaves the earlier commit in use.
        _cache.WriteCommit(commit);
        return Taken(commit, choice);
    }

    private string? Lacks(string commit)
    {
        // Without the list, as when Python has filled the cache, a part of a split could pass for all of it.
        if (_cache.ReadListing(commit) is not string[] listing)
        {
            return "the list of its files";
        }

        try
        {
            return Array.Find(Descriptions, file => listing.Contains(file) && !_cache.Has(commit, file))
                ?? Array.Find(Choose(commit, listing).Files, file => !_cache.Has(commit, file));
        }
        catch (InputException) when (!_options.Offline)
        {
            // The hub may have a newer commit.
            return "that config and split";
        }
    }

    private FileSet Cached(string commit) => Taken(commit, Choose(commit, _cache.ReadListing(commit) ?? []));

    private SplitChoice Choose(string commit, string[] listing)
    {
        string Text(string file) =>
            listing.Contains(file) ? File.ReadAllText(Path.Combine(_cache.Snapshot(commit), file)) : "";

        try
        {
            var contents = DatasetContents.Of(Id, listing, Text(Card), Text(DatasetCard.OverrideName));
            return new SplitChoice(_name, _purpose, contents);
        }
        catch (InputException e)
        {
            throw new InputException($"{Id}: {e.Message}", e);
        }
    }

    private FileSet Taken(string commit, SplitChoice choice)
    {
        _log(Excerpt.Printable($"{Id}: config {choice.Config}, split {choice.Split}, commit {commit}"));
        foreach (Notice notice in choice.Notices)
        {
            _log(notice);
        }

        string[] repository = Id.Repository.Split('/');
        string set = choice.IsUsualConfig ? repository[1] : $"{repository[1]}-{choice.Config}";
        string split = $"{set}-{choice.Split}";
        string[] names = [set, split, $"{repository[0]}-{split}", $"{repository[0]}-{split}-{commit[..7]}"];
        return new FileSet(
            $"{Id.Repository}@{commit}:{choice.Config}:{choice.Split}",
            [.. names.Select(name => UnfitForFileName().Replace(name, "-"))],
            [.. choice.Files.Select(file => Path.GetFullPath(file, _cache.Snapshot(commit)))]);
    }
}
