using System.Text;
using YamlDotNet.Core;
using YamlDotNet.RepresentationModel;

namespace Casp.Recipes;

/// <summary>Opens a user's YAML file, with errors that name the line.</summary>
internal static class YamlFile
{
    private const int MaxBytes = 1 << 20;
    private const int MaxDepth = 16;

    /// <summary>Where there is no such file, the path may name a built-in recipe.</summary>
    public static YamlMappingNode Read(string path) => Parse(Text(path), path) switch
    {
        YamlMappingNode mapping => mapping,
        null or YamlScalarNode { Value: "" } => [],
        _ => throw new InputException($"{path}: expected lines of the form 'key: value'."),
    };

    public static YamlNode? Parse(string text, string name)
    {
        try
        {
            // The tree is built by recursion, so the depth is checked first.
            var parser = new Parser(new StringReader(text));
            for (int depth = 0; parser.MoveNext();)
            {
                depth += parser.Current!.NestingIncrease;
                if (depth > MaxDepth)
                {
                    throw new InputException($"{name}:{parser.Current.Start.Line}: this is nested too deeply.");
                }
            }

            var stream = new YamlStream();
            stream.Load(new StringReader(text));
            return stream.Documents.Skip(1).All(document => document.RootNode is YamlScalarNode { Value: "" })
                ? stream.Documents.FirstOrDefault()?.RootNode
                : throw new InputException($"{name}: there are several YAML documents here. Keep one.");
        }
        catch (Exception e) when (e is YamlException or InvalidOperationException or ArgumentException)
        {
            // The parser blames the start of the value that a tab follows, which may be many lines earlier.
            RefuseTab(text, name, (e as YamlException)?.End.Line ?? 0, e);
            string line = e is YamlException yaml ? $":{yaml.Start.Line}" : "";
            throw new InputException($"{name}{line}: this is not valid YAML. {e.Message}", e);
        }
    }

    private static string Text(string path)
    {
        var file = new FileInfo(path.Length == 0 ? "." : path);
        if (!file.Exists)
        {
            return BuiltInRecipes.Find(path) ?? throw new InputException(
                $"{path}: there is no such file, and no built-in recipe of that name. 'casp recipes' lists those.");
        }

        if (file.Length > MaxBytes)
        {
            throw new InputException(
                $"{path}: at over 1 MB, this is no recipe. Give problems with "
                + $"{Spelling.Of("--data", "the key data")}.");
        }

        string text = File.ReadAllText(path, Encoding.UTF8);
        int broken = text.AsSpan().IndexOfAny('\uFFFD', '\0');
        if (broken >= 0)
        {
            int line = 1 + text.AsSpan(0, broken).Count('\n');
            throw new InputException($"{path}:{line}: this is not UTF-8 text. Save the file as UTF-8.");
        }

        return text;
    }

    /// <summary>Names the first line that is indented with a tab, if the error is about a tab or that line.</summary>
    private static void RefuseTab(string text, string name, long from, Exception error)
    {
        string[] lines = text.Split('\n');
        int tab = Array.FindIndex(lines, line => line.TrimStart(' ') is ['\t', ..] && line.Trim().Length > 0);
        if (tab >= 0 && (error.Message.Contains(" tab", StringComparison.Ordinal) || tab + 1 == from))
        {
            throw new InputException($"{name}:{tab + 1}: this line is indented with a tab. YAML needs spaces.", error);
        }
    }
}
