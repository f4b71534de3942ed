using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;
using Casp.Models;
using Casp.Models.Families;
using Casp.Problems;
using Casp.Recipes;
using Casp.Text;

namespace Casp.Export;

/// <summary>
/// Tells Ollama how to prompt and sample a GGUF file. Left alone, it swaps the chat template for a similar one of its
/// own, and adds a repeat penalty and top-k, which makes another model of it.
/// </summary>
internal static partial class Modelfile
{
    /// <summary>Stand-ins for the system message, a question, a reply and the last question.</summary>
    private static readonly string[] Marks = ["CASP0MARK", "CASP1MARK", "CASP2MARK", "CASP3MARK"];

    /// <summary>Writes it beside the GGUF file, under a name that replaces nothing, and returns its path.</summary>
    public static string Write(ModelFolder model, string gguf, Action<Notice> log)
    {
        var text = new StringBuilder($"FROM \"./{Path.GetFileName(gguf)}\"\n");
        Settings settings = model.WithItsPrompts(Recipe.Default, log).Settings;
        try
        {
            text.Append(model.ReadConfig().Family is Gemma4
                ? OllamaGemma4.Lines(model, settings.Prompt, log)
                : Lines(model, settings.Prompt, log));
        }
        catch (InputException e)
        {
            log(Notice.Warning($"the Modelfile has no TEMPLATE, so Ollama will guess the prompt format. {e.Message}"));
        }

        if (ExportedPrompt.HasTools(model))
        {
            log(Notice.Warning("the Modelfile's template shows no tools. For calls, use llama-server."));
        }

        foreach (string neutral in (string[])["temperature 1", "top_k 0", "top_p 1", "min_p 0", "repeat_penalty 1"])
        {
            text.Append("PARAMETER ").Append(neutral).Append('\n');
        }

        foreach (string stop in settings.Rollout.Stop)
        {
            if (Quoted(stop) is not string quoted)
            {
                log(Notice.Warning($"the Modelfile cannot hold the stop string {Excerpt.Quote(stop)}."));
                continue;
            }

            text.Append("PARAMETER stop ").Append(quoted).Append('\n');
        }

        string stem = gguf.EndsWith(".gguf", StringComparison.OrdinalIgnoreCase) ? gguf[..^".gguf".Length] : gguf;
        string path = Enumerable.Range(2, int.MaxValue - 2).Select(n => $"{stem}-{n}").Prepend(stem)
            .Select(name => name + ".Modelfile")
            .First(name => !Path.Exists(name) || (File.Exists(name) && File.ReadAllText(name) == text.ToString()));
        StoredFormat.WriteText(path, text.ToString());
        return path;
    }

    /// <summary>The shell command that loads it into Ollama.</summary>
    public static string Command(string path)
    {
        string name = NotInName().Replace(Path.GetFileNameWithoutExtension(path), "-").Trim('-', '.');
        string quoted = Plain().IsMatch(path) ? path : $"'{path.Replace("'", @"'\''", StringComparison.Ordinal)}'";
        return $"ollama create {(name.Length > 0 ? name : "model")} -f {quoted}";
    }

    /// <summary>Null if a Modelfile cannot hold the text: it has no escapes, and drops what is not printable.</summary>
    public static string? Quoted(string text)
    {
        static bool IsKept(Rune letter) => letter.Value is ' ' or '\t' or '\n'
            || Rune.GetUnicodeCategory(letter) is not (UnicodeCategory.Control or UnicodeCategory.Format
                or UnicodeCategory.PrivateUse or UnicodeCategory.OtherNotAssigned or UnicodeCategory.SpaceSeparator
                or UnicodeCategory.LineSeparator or UnicodeCategory.ParagraphSeparator);

        const string Quotes = "\"\"\"";
        return text.Contains(Quotes, StringComparison.Ordinal) || !text.EnumerateRunes().All(IsKept)
            ? null
            : Quotes + text + Quotes;
    }

    /// <summary>
    /// From 0.30, Ollama may prefer the GGUF file's template to this one, unless a parser is named. That template has
    /// all of the run's prompt but a prefill.
    /// </summary>
    private static string Lines(ModelFolder model, PromptSettings settings, Action<Notice> log) =>
        $"TEMPLATE \"\"\"{Template(model, settings, log)}\"\"\"\n"
        + (settings.Prefill.Length > 0 ? "PARSER passthrough\n" : "");

    /// <summary>
    /// Ollama's templates are Go's, not Jinja. So the model's own is rendered around marks, with the run's prompt
    /// settings, and the text between the marks becomes the new one.
    /// </summary>
    private static string Template(ModelFolder model, PromptSettings settings, Action<Notice> log)
    {
        using var format = new PromptFormat(model, settings);
        using var open = new PromptFormat(model, settings with { System = null });

        // Ollama's tokenizer adds the BOS itself wherever Casp's does.
        string bos = format.Tokenizer.Decode(format.Encode(""), keepSpecial: true);
        string[] Around(PromptFormat prompts, params (string Role, int Mark)[] turns)
        {
            string text = prompts.Render([.. turns.Select(turn => new Message(turn.Role, Marks[turn.Mark]))]).Text;
            text = text.StartsWith(bos, StringComparison.Ordinal) ? text[bos.Length..] : text;
            return Mark().Matches(text).Select(mark => mark.Value).SequenceEqual(turns.Select(turn => Marks[turn.Mark]))
                ? Array.ConvertAll(Mark().Split(text), Literal)
                : throw new InputException("The chat template does not show each message once and in order.");
        }

        string[]? IfTaken(PromptFormat prompts, string what, params (string Role, int Mark)[] turns)
        {
            try
            {
                return Around(prompts, turns);
            }
            catch (InputException e)
            {
                log(Notice.Warning($"in Ollama, the model will not see {what}. {e.Message}"));
                return null;
            }
        }

        string[] single = Around(format, ("user", 3));
        string start = IfTaken(open, "a system message", ("system", 0), ("user", 3)) is [string before, string after, _]
            ? "{{ if .System }}" + before + "{{ .System }}" + after + "{{ else }}" + single[0] + "{{ end }}"
            : single[0];
        string reply = IfTaken(format, "its earlier replies", ("user", 1), ("assistant", 2), ("user", 3)) is { } turns
            ? turns[1] + "{{ .Content }}" + turns[2]
            : Literal("\n\n");

        // A last turn of the assistant's is continued, and takes the place of the run's prefill.
        string begun = IfTaken(format, "a prefill", ("user", 3), ("assistant", 2)) is [_, string between, _]
            ? between + "{{ .Content }}"
            : single[1];
        return start + "{{ range $i, $_ := .Messages }}{{ $last := eq (len (slice $.Messages $i)) 1 }}"
            + "{{ if eq .Role `assistant` }}{{ if $last }}" + begun + "{{ else }}" + reply + "{{ end }}"
            + "{{ else }}{{ if eq .Role `user` }}{{ .Content }}{{ end }}{{ if $last }}" + single[1] + "{{ end }}"
            + "{{ end }}{{ end }}";
    }

    /// <summary>As a Go string, so that no text can be read as an action or end the Modelfile's quotes.</summary>
    private static string Literal(string text) => "{{ \"" + string.Concat(text.Select(letter => letter switch
    {
        '\n' => "\\n",
        '"' or '\\' or < ' ' or '\u007F' => $"\\x{(int)letter:x2}",
        _ when char.IsControl(letter) || (char.IsWhiteSpace(letter) && letter != ' ') => $"\\u{(int)letter:x4}",
        _ => letter.ToString(),
    })) + "\" }}";

    [GeneratedRegex("CASP[0-3]MARK")]
    private static partial Regex Mark();

    [GeneratedRegex("[^A-Za-z0-9_.-]+")]
    private static partial Regex NotInName();

    [GeneratedRegex(@"\A[A-Za-z0-9_./-]+\z")]
    private static partial Regex Plain();
}
