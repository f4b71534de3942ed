using System.Text.RegularExpressions;

namespace Casp.Verifiers.Code;

/// <summary>Finds the program in a response.</summary>
internal static partial class CodeExtractor
{
    /// <summary>The code that the response offers as its answer; empty if there is none.</summary>
    public static string Extract(string response, TestSuite tests)
    {
        // Only a tag at the start opens thinking: further on it may be a string in the program.
        string text = Thinking.Skip(response);
        if (text.AsSpan().TrimStart().StartsWith(Thinking.Open))
        {
            return "";
        }

        text = AnswerTag().Replace(text.Replace("\r\n", "\n"), "\n");
        List<Block> blocks = Blocks(text);

        // An answer often ends with an example of use or of output, so the last block is not always the program.
        Block? chosen = blocks.FindLast(block => block.IsFenced && IsSolution(block.Code, tests))
            ?? blocks.Find(block => !block.IsFenced)
            ?? blocks.FindLast(block => block.IsTagged)
            ?? blocks.LastOrDefault();
        return chosen?.Code.TrimEnd() ?? "";
    }

    /// <summary>Readings of the code as a whole program. Only the first that is valid Python is run.</summary>
    public static List<string> Programs(string code, TestSuite tests)
    {
        bool indented = Indented().IsMatch(code);
        if (tests.Prompt.Length == 0 || Definitions(code).Contains(tests.EntryName))
        {
            return indented ? [Dedent(code), code.TrimStart()] : [code];
        }

        string prompt = tests.Prompt.TrimEnd(' ');
        prompt += prompt.EndsWith('\n') ? "" : "\n";
        if (!indented)
        {
            // A body may have lost the indentation of its first line, or of every line.
            string indent = prompt.Contains("(self", StringComparison.Ordinal) ? "        " : "    ";
            return [code, prompt + indent + code.TrimStart(), prompt + indent + code.Replace("\n", "\n" + indent)];
        }

        // A base model writes on past the end of the function, until it is cut off.
        Match beyond = Unindented().Match(code);
        return [prompt + code, prompt + (beyond.Success ? code[..beyond.Index] : code), Dedent(code)];
    }

    private static List<Block> Blocks(string text)
    {
        MatchCollection fences = Fence().Matches(text);
        if (fences.Count == 0)
        {
            return [new Block(text, IsFenced: false, IsTagged: false)];
        }

        List<Block> blocks = [];
        int next = 0;
        string before = text[..fences[0].Index];
        if (fences.Count % 2 == 1 && fences[0].Groups["tag"].Length == 0 && StartsAsCode().IsMatch(before))
        {
            // The prompt opened this block.
            blocks.Add(new Block(before, IsFenced: false, IsTagged: false));
            next = 1;
        }

        while (next < fences.Count)
        {
            Match open = fences[next++];
            Match? close = next < fences.Count ? fences[next] : null;
            next += close?.Groups["tag"].Length == 0 ? 1 : 0;
            string code = text[(open.Index + open.Length)..(close?.Index ?? text.Length)];
            string tag = open.Groups["tag"].Value;
            if (!string.IsNullOrWhiteSpace(code)
                && (tag.Length == 0 || tag.StartsWith("py", StringComparison.OrdinalIgnoreCase)))
            {
                blocks.Add(new Block(code, IsFenced: true, IsTagged: tag.Length > 0));
            }
        }

        return blocks;
    }

    private static bool IsSolution(string code, TestSuite tests)
    {
        if (tests.UsesStandardInput)
        {
            return ReadsInput().IsMatch(code);
        }

        HashSet<string> defined = Definitions(code);
        if (tests.Entry.Length > 0)
        {
            return defined.Contains(tests.EntryName);
        }

        defined.ExceptWith(Definitions(tests.Script));
        return defined.Count > 0 && Word().Matches(tests.Script).Any(word => defined.Contains(word.Value));
    }

    private static HashSet<string> Definitions(string code) =>
        [.. Definition().Matches(code).Select(match => match.Groups[1].Value)];

    private static string Dedent(string code)
    {
        string indent = Indented().Match(code).Groups[1].Value;
        return ("\n" + code).Replace("\n" + indent, "\n")[1..];
    }

    // A fence starts its line or ends it: models put one straight after prose or code, and words straight after one.
    [GeneratedRegex(
        @"(?<=^[ \t]{0,8})(?>`{3,})(?: ?(?<tag>py\w{0,9})|(?<tag>[\w+#-]{0,20}))[^`\n]{0,400}$\n?"
            + @"|(?<!`)(?>`{3,})(?<tag>[\w+#-]{0,20})[ \t]{0,80}$\n?",
        RegexOptions.Multiline)]
    private static partial Regex Fence();

    [GeneratedRegex(@"\A\s*<answer>|(?<=^|```)</?answer>|</answer>\s*\z", RegexOptions.Multiline)]
    private static partial Regex AnswerTag();

    [GeneratedRegex(@"\A\n*(?:  |\t|def \w+\(|class \w+[(:]|import \w|from [\w.]+ import |\w+(?:, \w+)* = )")]
    private static partial Regex StartsAsCode();

    [GeneratedRegex(@"\A(?>(?:[ \t]*\n)*)([ \t]+)\S")]
    private static partial Regex Indented();

    [GeneratedRegex(@"^\S", RegexOptions.Multiline)]
    private static partial Regex Unindented();

    [GeneratedRegex(@"^[ \t]*(?:async def|def|class) +(\w+)", RegexOptions.Multiline)]
    private static partial Regex Definition();

    [GeneratedRegex(@"\binput\(|\.stdin\b|\bstdin\.|\b(?:open|read)\(0|\bfileinput\b")]
    private static partial Regex ReadsInput();

    [GeneratedRegex(@"\w+")]
    private static partial Regex Word();

    private sealed record Block(string Code, bool IsFenced, bool IsTagged);
}
