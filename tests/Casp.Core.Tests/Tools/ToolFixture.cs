using System.Diagnostics;
using System.Globalization;
using System.Text.Json;
using Casp.Recipes;
using Casp.Tools;
using Microsoft.Extensions.AI;

namespace Casp.Core.Tests.Tools;

/// <summary>Opens and calls tools in few words.</summary>
internal static class ToolFixture
{
    /// <summary>Each key is written as after <c>--set</c>.</summary>
    public static Toolbox Open(string[] sources, params string[] keys) => Toolbox.Open(
        keys.Aggregate(Recipe.Default.With("tools.sources", sources), (all, key) => all.Assign(key)).Settings,
        _ => { });

    public static string Refusal(string[] sources, params string[] keys) =>
        Assert.Throws<InputException>(() => Open(sources, keys)).Message;

    public static FunctionCallContent Call(string name, object? arguments = null) => new(
        "call",
        name,
        JsonSerializer.SerializeToElement(arguments).Deserialize<Dictionary<string, object?>>());

    public static string Ask(this Toolbox toolbox, string name, object? arguments = null) =>
        toolbox.CallAsync([Call(name, arguments)]).Await()[0].Text;

    /// <summary>Skips the calling test if there is no Python.</summary>
    public static string WritePython(this TempFolder folder, string source)
    {
        Programs.Find("python3");
        return folder.Write("tools.py", source);
    }

    public static void AssertEnds(string id)
    {
        try
        {
            using var process = Process.GetProcessById(int.Parse(id, CultureInfo.InvariantCulture));
            Assert.True(process.WaitForExit(TimeSpan.FromMinutes(1)));
        }
        catch (ArgumentException)
        {
            // It has already ended.
        }
    }
}
