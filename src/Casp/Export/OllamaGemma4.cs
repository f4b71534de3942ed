using Casp.Models;
using Casp.Problems;
using Casp.Recipes;
using Casp.Text;

namespace Casp.Export;

/// <summary>
/// Ollama writes Gemma 4's prompts with code of its own, whatever the TEMPLATE says. A Modelfile can still give that
/// code a system message, and keep it from asking for thinking.
/// </summary>
internal static class OllamaGemma4
{
    private const string Question = "CASP0MARK";
    private const string Think = "<|think|>";

    /// <summary>The Modelfile's lines. It warns if they do not bring Ollama to the run's prompt.</summary>
    public static string Lines(ModelFolder model, PromptSettings settings, Action<Notice> log)
    {
        using var format = new PromptFormat(model, settings);
        string wanted = format.Render([new Message("user", Question)]).Text;
        bool thinks = wanted.Contains(Think, StringComparison.Ordinal);
        string? system = settings.System is null ? null : Modelfile.Quoted(settings.System);
        string opening = (thinks ? Think + "\n" : "") + (system is null ? "" : settings.System!.Trim());
        string theirs = (thinks || system is not null ? $"<|turn>system\n{opening}<turn|>\n" : "")
            + $"<|turn>user\n{Question}<turn|>\n<|turn>model\n";
        if (wanted != theirs && wanted != "<bos>" + theirs)
        {
            (bool IsLost, string Name)[] parts =
            [
                (settings.System is not null && system is null, "this system message"),
                (settings.Suffix.Length > 0, "the suffix"),
                (settings.Prefill.Length > 0, "the prefill"),
            ];
            string[] lost = [.. parts.Where(part => part.IsLost).Select(part => part.Name)];
            string what = lost.Length > 0 ? string.Join(" and ", lost) : "the model's own prompt format";
            log(Notice.Warning(
                $"Ollama writes Gemma 4's prompts itself, so it will leave out {what}. Send Ollama the whole prompt "
                + "with \"raw\": true, or use llama-server."));
        }

        // Ollama asks for thinking whenever the model's parser can read it.
        return $"RENDERER gemma4\nPARSER {(thinks ? "gemma4" : "gemma4-no-thinking")}\n"
            + (system is null ? "" : $"SYSTEM {system}\n");
    }
}
