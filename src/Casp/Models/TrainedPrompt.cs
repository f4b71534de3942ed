using System.Text;
using System.Text.Json;
using System.Text.RegularExpressions;
using Casp.Recipes;

namespace Casp.Models;

/// <summary>
/// A run's prompt, written around an exported model's chat template, so that every program which renders the template
/// prompts the model as the run did. Its first line holds the settings, in a form that is both Jinja and JSON. Casp
/// reads them back and renders only the template within, so they stay settings that a recipe can override.
/// </summary>
/// <param name="Prompt">The run's.</param>
/// <param name="Stop">The run's stop strings, which only Casp reads.</param>
internal sealed partial record TrainedPrompt(PromptSettings Prompt, IReadOnlyList<string> Stop)
{
    // Stored exports are recognised by these three.
    private const string Head = "{%- set casp_prompt = ";
    private const string Opening = "{#- The model's own template starts here. #}";
    private const string Closing = "{{ \"\" }}{#- The model's own template ends here. #}";

    private const string Introduction = """
        {#- The line above is the prompt that Casp trained this model with. Pass as_trained=false to do without it. #}
        {%- set casp_on = as_trained is not defined or as_trained %}
        """;

    private const string AddSystem = """
        {%- if casp_on and not (messages and messages[0].role in ["system", "developer"]) %}
          {%- set messages = [{"role": "system", "content": casp_prompt.system}] + messages %}
        {%- endif %}
        """;

    /// <summary>A caller that adds the suffix itself does not get it twice.</summary>
    private const string AddSuffix = """
        {%- set casp_user = namespace(at=-1) %}
        {%- for casp_turn in messages %}
          {%- if casp_turn.role == "user" %}{%- set casp_user.at = loop.index0 %}{%- endif %}
        {%- endfor %}
        {%- if casp_on and casp_user.at >= 0 %}
          {%- set casp_last = messages[casp_user.at] %}
          {%- set casp_content = casp_last.content %}
          {%- if casp_content is string %}
            {%- if not casp_content.endswith(casp_prompt.suffix) %}
              {%- set casp_content = casp_content + casp_prompt.suffix %}
            {%- endif %}
          {%- elif casp_content and casp_content[-1].type == "text" %}
            {%- if not casp_content[-1].text.endswith(casp_prompt.suffix) %}
              {%- set casp_text = casp_content[-1].text + casp_prompt.suffix %}
              {%- set casp_content = casp_content[:-1] + [{"type": "text", "text": casp_text}] %}
            {%- endif %}
          {%- else %}
            {%- set casp_content = (casp_content or []) + [{"type": "text", "text": casp_prompt.suffix}] %}
          {%- endif %}
          {%- if casp_last.name is defined %}
            {%- set casp_last = {"role": "user", "name": casp_last.name, "content": casp_content} %}
          {%- else %}
            {%- set casp_last = {"role": "user", "content": casp_content} %}
          {%- endif %}
          {%- set messages = messages[:casp_user.at] + [casp_last] + messages[casp_user.at + 1:] %}
        {%- endif %}
        """;

    private const string DefaultThinking = """
        {%- if casp_on and enable_thinking is not defined %}
          {%- set enable_thinking = casp_prompt.thinking %}
        {%- endif %}
        """;

    private const string NoThinking = "{%- if casp_on %}{%- set enable_thinking = false %}{%- endif %}";

    private const string JoinTurns = """
        {%- if casp_on %}
          {%- for casp_turn in messages if casp_turn.content %}
            {%- if not loop.first %}{{- "\n\n" }}{%- endif %}
            {%- if casp_turn.content is string %}
              {{- casp_turn.content }}
            {%- else %}
              {%- for casp_part in casp_turn.content %}{{- casp_part.text }}{%- endfor %}
            {%- endif %}
          {%- endfor %}
        {%- else %}
        """;

    /// <summary>What <see cref="BuiltInCalls"/> does.</summary>
    private const string RewriteCalls = """
        {%- if casp_on %}
          {%- set casp_calls = namespace(turns=[], text="", offer="", after_result=false) %}
          {%- for casp_tool in tools or [] %}
            {%- set casp_calls.offer = casp_calls.offer + (casp_tool | tojson) + "\n" %}
          {%- endfor %}
          {%- if casp_calls.offer %}
            {%- set casp_calls.offer = "You have these tools:\n" + casp_calls.offer + casp_how_to_call %}
            {%- if casp_has_system and messages[0].role != "system" %}
              {%- set casp_calls.turns = [{"role": "system", "content": casp_calls.offer}] %}
              {%- set casp_calls.offer = "" %}
            {%- endif %}
          {%- endif %}
          {%- for casp_turn in messages %}
            {%- set casp_calls.text = casp_turn.content if casp_turn.content is string else "" %}
            {%- if casp_turn.content and casp_turn.content is not string %}
              {%- for casp_part in casp_turn.content %}
                {%- set casp_calls.text = casp_calls.text + casp_part.text %}
              {%- endfor %}
            {%- endif %}
            {%- for casp_call in casp_turn.tool_calls or [] %}
              {%- set casp_given = casp_call.function.arguments %}
              {%- set casp_calls.text = casp_calls.text + ("\n" if casp_calls.text else "") + '<tool_call>\n{"name": '
                + (casp_call.function.name | tojson) + ', "arguments": '
                + (casp_given if casp_given is string else casp_given | tojson) + "}\n</tool_call>" %}
            {%- endfor %}
            {%- if casp_turn.role == "tool" %}
              {%- set casp_calls.text = "<tool_response>\n" + casp_calls.text + "\n</tool_response>" %}
            {%- endif %}
            {%- if loop.first and casp_calls.offer and casp_turn.role == "system" %}
              {%- set casp_calls.text = casp_calls.text + "\n\n" + casp_calls.offer %}
            {%- elif loop.first and casp_calls.offer %}
              {%- set casp_calls.text = casp_calls.offer + "\n\n" + casp_calls.text %}
            {%- endif %}
            {%- set casp_role = "user" if casp_turn.role == "tool" else casp_turn.role %}
            {%- if casp_calls.after_result and casp_role == "user" %}
              {%- set casp_calls.text = casp_calls.turns[-1].content + "\n" + casp_calls.text %}
              {%- set casp_calls.turns = casp_calls.turns[:-1] %}
            {%- endif %}
            {%- set casp_calls.turns = casp_calls.turns + [{"role": casp_role, "content": casp_calls.text}] %}
            {%- set casp_calls.after_result = casp_turn.role == "tool" %}
          {%- endfor %}
          {%- set messages = casp_calls.turns %}
          {%- set tools = none %}
        {%- endif %}
        """;

    /// <summary>The built-in format, if the model was trained with tools that its template cannot show.</summary>
    public CallFormat? Calls { get; init; }

    /// <summary>Whether the turns are joined with blank lines, in place of the model's template.</summary>
    public bool IsPlain { get; init; }

    /// <summary>Whether thinking stays off even if the caller asks for it, as servers do by default.</summary>
    public bool NeverThinks { get; init; }

    /// <summary>What goes before the template's text: the BOS that Casp adds where the template has none.</summary>
    public string Start { get; init; } = "";

    /// <summary>What follows the template's text when a response is asked for. It ends in the prefill.</summary>
    public string End { get; init; } = "";

    /// <summary>Whether <see cref="End"/> takes the place of the template's own start of a response.</summary>
    public bool EndOpensTurn { get; init; }

    /// <summary>The settings that a template records; null if it is an ordinary one.</summary>
    public static Recipe? Read(string template, string path)
    {
        if (Split(template) is not var (json, _))
        {
            return null;
        }

        var record = new JsonFile(path, json);
        try
        {
            return Recipe.Default.With("prompt.style", record.Text("style") ?? "auto")
                .With("prompt.system", record.Text("system"))
                .With("prompt.suffix", record.Text("suffix"))
                .With("prompt.prefill", record.Text("prefill"))
                .With("prompt.thinking", record.Flag("thinking"))
                .With("rollout.stop", record.Items("stop").Select(stop => stop.ToString()));
        }
        catch (InputException e)
        {
            throw new InputException($"The casp_prompt in the first line of {path} is wrong: {e.Message}", e);
        }
    }

    /// <summary>The model's own template, which an ordinary one is. Null if the model had none.</summary>
    public static string? Unwrap(string template) =>
        Split(template) is not var (_, own) ? template : own.Length > 0 ? own : null;

    /// <summary>A template that gives this prompt by means of the model's <paramref name="own"/>.</summary>
    public string Wrap(string? own)
    {
        // Jinja drops the line break that ends a template, so that one stays at the end.
        own ??= "";
        string lastBreak = own.EndsWith("\r\n", StringComparison.Ordinal) ? "\r\n" : own.EndsWith('\n') ? "\n" : "";
        var text = new StringBuilder($"{Head}{Record()} %}}\n{Introduction}\n");
        void AddIf(bool needed, string lines) => text.Append(needed ? lines + "\n" : "");

        AddIf(Prompt.System is not null, AddSystem);
        AddIf(Prompt.Suffix.Length > 0, AddSuffix);
        AddIf(Calls is not null, $"{{%- set casp_how_to_call = {Literal(BuiltInCalls.HowToCall)} %}}");
        AddIf(Calls is not null, $"{{%- set casp_has_system = {RecipeKey.Format(Calls?.HasSystem)} %}}");
        AddIf(Calls is not null, RewriteCalls);
        AddIf(Prompt.Thinking is not null, DefaultThinking);
        AddIf(NeverThinks, NoThinking);
        AddIf(End.Length > 0, "{%- set casp_ends = casp_on and add_generation_prompt %}");
        AddIf(EndOpensTurn, "{%- if casp_ends %}{%- set add_generation_prompt = false %}{%- endif %}");
        AddIf(Start.Length > 0, $"{{%- if casp_on %}}{{{{- {Literal(Start)} }}}}{{%- endif %}}");
        AddIf(IsPlain, JoinTurns);
        AddIf(own.Length == 0, """{{- raise_exception("This model has no chat template of its own.") }}""");
        text.Append(Opening).Append('\n').Append(own[..^lastBreak.Length]).Append(Closing);
        text.Append(IsPlain ? "\n{%- endif %}" : "");
        text.Append(End.Length > 0 ? $"\n{{%- if casp_ends %}}{{{{- {Literal(End)} }}}}{{%- endif %}}" : "");
        return text.Append(lastBreak).ToString();
    }

    /// <summary>Null also if the first line is no longer JSON. The template is then rendered as it is.</summary>
    private static (JsonElement Record, string Own)? Split(string template)
    {
        if (!template.StartsWith(Head, StringComparison.Ordinal)
            || Parts().Match(template, Head.Length) is not { Success: true } match)
        {
            return null;
        }

        string json = Control().Replace(match.Groups["record"].Value, letter => $"\\u{(int)letter.Value[0]:x4}");
        try
        {
            return (JsonElement.Parse(json), match.Groups["own"].Value + match.Groups["break"].Value);
        }
        catch (JsonException)
        {
            return null;
        }
    }

    /// <summary>Only these escapes mean the same in Jinja, in llama.cpp's dialect of it and in JSON.</summary>
    private static string Literal(string text) => '"' + string.Concat(text.Select(letter => letter switch
    {
        '"' or '\\' => "\\" + letter,
        '\n' => "\\n",
        '\r' => "\\r",
        '\t' => "\\t",
        _ => letter.ToString(),
    })) + '"';

    private string Record()
    {
        (string Key, string? Value)[] entries =
        [
            ("style", Literal(RecipeKey.Format(Prompt.Style))),
            ("system", Prompt.System is null ? null : Literal(Prompt.System)),
            ("suffix", Prompt.Suffix.Length == 0 ? null : Literal(Prompt.Suffix)),
            ("prefill", Prompt.Prefill.Length == 0 ? null : Literal(Prompt.Prefill)),
            ("thinking", Prompt.Thinking is null ? null : RecipeKey.Format(Prompt.Thinking)),
            ("stop", Stop.Count == 0 ? null : $"[{string.Join(", ", Stop.Select(Literal))}]"),
        ];
        IEnumerable<string> set =
            entries.Where(entry => entry.Value is not null).Select(entry => $"\"{entry.Key}\": {entry.Value}");
        return $"{{{string.Join(", ", set)}}}";
    }

    [GeneratedRegex(
        @"\G(?<record>\{[^\n]*\}) %\}\r?\n(?>.*?\{#- The model's own template starts here\. #\}\r?\n)(?<own>.*)"
        + @"\{\{ """" \}\}\{#- The model's own template ends here\. #\}.*?(?<break>\r?\n)?\z",
        RegexOptions.Singleline)]
    private static partial Regex Parts();

    [GeneratedRegex(@"[\x00-\x1f]")]
    private static partial Regex Control();
}
