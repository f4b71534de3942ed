using System.Text.RegularExpressions;
using Casp.Templates.Runtime;
using Casp.Templates.Values;

namespace Casp.Templates.Builtins;

/// <summary>One call of Python's <c>str.format</c>.</summary>
internal sealed partial class BraceFormat(Call call)
{
    private long _nextIndex;

    public string Apply(string format) => TextBuffer.Join("", Piece().Matches(format).Select(Expand));

    private string Expand(Match piece)
    {
        if (!piece.Groups["name"].Success)
        {
            return piece.Value switch
            {
                "{{" or "}}" => piece.Value[..1],
                "{" or "}" => throw new TemplateException($"the format has a stray '{piece.Value}'."),
                _ => piece.Value,
            };
        }

        object? value = Markup.Unwrap(Find(piece));
        call.Budget.Read(value);
        value = piece.Groups["conversion"].Value switch
        {
            "s" => Printer.Text(value),
            "r" => Printer.Repr(value),
            _ => value,
        };
        string spec = Apply(piece.Groups["spec"].Value);
        call.Budget.Read(spec);
        return spec == "" ? Printer.Text(value) : ReadSpec(spec, value is string).Apply(value);
    }

    private object? Find(Match field)
    {
        static object ReadKey(string key) => long.TryParse(key, out long index) && index >= 0 ? index : key;

        string name = field.Groups["name"].Value;
        object key = name == "" ? _nextIndex++ : ReadKey(name);
        object? value = key is long at && at < call.Positional.Count ? call.Positional[(int)at]
            : call.Named.TryGetValue(name, out object? named) ? named
            : throw new TemplateException($"the format has no argument for its field '{key}'.");
        foreach (string step in field.Groups["step"].Captures.Select(capture => capture.Value))
        {
            value = step[0] == '.'
                ? Members.Get(value, step[1..])
                : Members.GetItem(value, ReadKey(step[1..^1]), call.Budget);
        }

        return value;
    }

    private static FormatSpec ReadSpec(string text, bool forString)
    {
        Match match = Spec().Match(text);
        if (!match.Success)
        {
            throw new TemplateException($"the format {Printer.Repr(text)} is not supported.");
        }

        string Part(string name) => match.Groups[name].Value;

        bool zeros = Part("zeros") != "";
        return new FormatSpec
        {
            Fill = Part("fill") != "" ? Part("fill") : zeros ? "0" : " ",
            Align = Part("align") is [char align] ? align : forString ? '<' : zeros ? '=' : '>',
            Sign = Part("sign").Replace("-", ""),
            Prefixed = Part("prefixed") != "",
            Width = Numbers.ParseInteger(Part("width"), 10) ?? 0,
            Grouping = Part("grouping"),
            Precision = Numbers.ParseInteger(Part("precision"), 10),
            Type = Part("type") is [char type] ? type : null,
        };
    }

    [GeneratedRegex(
        """
        [^{}]+ | \{\{ | \}\}
        | \{ (?<name>\w*) (?<step> \.\w+ | \[[^\]]+\] )* (!(?<conversion>[rs]))? (:(?<spec>([^{}] | \{\w*\})*))? \}
        | [{}]
        """,
        RegexOptions.IgnorePatternWhitespace)]
    private static partial Regex Piece();

    [GeneratedRegex(
        """
        ^((?<fill>\p{Cs}{2}|.)?(?<align>[<>=^]))? (?<sign>[-+\ ])? (?<prefixed>\#)? (?<zeros>0)? (?<width>[0-9]*)
        (?<grouping>[,_])? (\.(?<precision>[0-9]+))? (?<type>[a-zA-Z%])? \z
        """,
        RegexOptions.IgnorePatternWhitespace | RegexOptions.Singleline)]
    private static partial Regex Spec();
}
