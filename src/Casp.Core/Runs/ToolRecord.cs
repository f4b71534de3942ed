using System.Text.Json.Nodes;
using Casp.Recipes;

namespace Casp.Runs;

/// <summary>What a provenance record says of a recipe's tools and environment. It holds no path and no key.</summary>
internal static class ToolRecord
{
    /// <param name="made">The record so far.</param>
    /// <param name="settings">Name the tools.</param>
    /// <param name="own">A hash of those that were given in C#, if any were.</param>
    public static Provenance WithTools(this Provenance made, Settings settings, string? own = null)
    {
        var record = new JsonObject();
        foreach ((int place, string entry) in settings.Tools.Sources.Index())
        {
            record[$"source {place + 1}"] = Describe(entry, ToolSource.Parse);
        }

        if (settings.Tools.Environment is string environment)
        {
            record["environment"] = Describe(environment, ToolSource.ParseEnvironment);
        }

        if (settings.Tools.Offers(ToolSource.Sql) && File.Exists(settings.Sql.Database))
        {
            record["database"] = StoredFormat.HashFile(settings.Sql.Database);
        }

        if (own is not null)
        {
            record["part in C#"] = own;
        }

        return record.Count == 0 ? made : made with { Inputs = new(made.Inputs) { [Input.Tools] = record } };
    }

    /// <summary>A server may move to another address, so only its kind is recorded.</summary>
    private static string Describe(string entry, Func<string, ToolSource> parse) =>
        ToolSource.IsUrl(entry) ? "a server" : parse(entry) switch
        {
            ToolSource.PythonFile file when File.Exists(file.Path) =>
                StoredFormat.Hash(StoredFormat.HashFile(file.Path) + file.Name),
            ToolSource.BuiltIn builtIn => builtIn.Name,
            _ => StoredFormat.Hash(entry),
        };
}
