using System.Text.RegularExpressions;
using Casp.Problems;
using Casp.Recipes;
using Casp.Verifiers;

namespace Casp.Core.Tests;

/// <summary>The command's messages name flags, and the libraries' messages do not.</summary>
public partial class SpellingTests
{
    [Theory]
    [InlineData("Casp.Core")]
    [InlineData("Casp")]
    public void A_library_names_a_flag_only_through_Spelling(string project)
    {
        HashSet<string> flags =
        [
            .. from path in Sources("Casp.Cli")
               from declared in DeclaredFlag().Matches(File.ReadAllText(path))
               select declared.Value,
        ];
        string[] found =
        [
            .. from path in Sources(project)
               from flag in NamedFlags(File.ReadAllText(path))
               where flags.Contains(flag)
               select $"{Path.GetRelativePath(Repository.Root, path)} names {flag}",
        ];

        Assert.Superset(new HashSet<string> { "--resume", "--set", "--gold-is" }, flags);
        Assert.True(found.Length == 0, string.Join('\n', found));
    }

    [Theory]
    [InlineData("""log("Add --resume to go on.");""", "--resume")]
    [InlineData("""log("See http://localhost, or give --out.");""", "--out")]
    [InlineData("""Spelling.Of("--resume", "--out")""", "--out")]
    [InlineData("""Spelling.Of(flag: $"add --data {file}", library: "data")""", "")]
    [InlineData("""log("Run 'casp train --resume'.");""", "")]
    [InlineData("""Start("nvidia-smi", "--format=csv");""", "")]
    [InlineData("    /// <summary>What <c>--model</c> names.</summary>", "")]
    public void The_scan_tells_a_message_from_what_is_allowed(string source, string expected) =>
        Assert.Equal(expected, string.Join(' ', NamedFlags(source)));

    [Fact]
    public async Task Flags_are_named_within_their_scope_and_in_the_work_that_it_starts()
    {
        static string Said() => Spelling.Of(flag: "--resume", library: "Resume");
        using (Spelling.UseFlags())
        {
            Spelling.UseFlags().Dispose();

            Assert.Equal("--resume", Said());
            Assert.Equal("--resume", await Task.Run(Said));
            Assert.Equal("--set seed=1", Spelling.Set("seed=1"));
            Assert.Equal("--sheet Quiz", Spelling.Of("--sheet", "reader.sheet", "Quiz"));
        }

        Assert.Equal("Resume", Said());
        Assert.Equal("seed=1", Spelling.Set("seed=1"));
        Assert.Equal("reader.sheet=Quiz", Spelling.Of("--sheet", "reader.sheet", "Quiz"));
    }

    [Fact]
    public void A_verifier_names_flags_on_the_threads_of_a_grader()
    {
        var grader = new Grader(new SpellingVerifier());
        RewardRequest[] batch = [.. Enumerable.Repeat(new RewardRequest(new("a", "A?", "1"), "--resume"), 8)];
        Assert.All(grader.Grade(batch, CancellationToken.None), verdict => Assert.Equal(0, verdict.Reward));

        using IDisposable flags = Spelling.UseFlags();

        Assert.All(grader.Grade(batch, CancellationToken.None), verdict => Assert.Equal(1, verdict.Reward));
    }

    [Fact]
    public void The_names_of_TRL_and_verl_are_translated_into_keys_for_a_library()
    {
        string page = File.ReadAllText(Repository.Path("docs/trl.md"));
        string[] advice = [.. page.Split('`').Distinct().Select(Manual.Translate).OfType<string>()];

        Assert.Contains(advice, sentence => sentence.EndsWith(": validation.data.", StringComparison.Ordinal));
        Assert.Contains(advice, sentence => sentence.Contains(": method=gspo clips", StringComparison.Ordinal));
        Assert.All(advice, sentence => Assert.DoesNotContain("--", sentence));
    }

    private static IEnumerable<string> Sources(string project)
    {
        string root = Repository.Path("src/" + project);
        return Directory.GetFiles(root, "*", SearchOption.AllDirectories)
            .Where(path => Path.GetExtension(path) is ".cs" or ".py" && Path.GetFileName(path) != "Spelling.Flags.cs")
            .Where(path => Path.GetRelativePath(root, path).Split('/', '\\')[0] is not ("bin" or "obj"));
    }

    private static IEnumerable<string> NamedFlags(string source) =>
        Flag().Matches(Allowed().Replace(source, "")).Select(flag => flag.Value);

    [GeneratedRegex("""(?<=")--[a-z-]+(?=")""")]
    private static partial Regex DeclaredFlag();

    // Casp's own messages never join a value to a flag with an equals sign, as other programs' arguments do.
    [GeneratedRegex(@"--[a-z][a-z-]*(?![\w=-])")]
    private static partial Regex Flag();

    // A line of comment, the first argument of Spelling.Of, and a command line in quotes.
    [GeneratedRegex("""(?m)^\s*(//|# ).*|Spelling\.Of\(\s*(flag:\s*)?\$?"(\\.|[^"\\])*"|['`]casp [^'`\n]*['`]""")]
    private static partial Regex Allowed();

    private sealed class SpellingVerifier : IVerifier
    {
        public Verdict Verify(Problem problem, string response) => new(response == Spelling.Of("--resume", "Resume"));
    }
}
