using System.Text.Json;
using System.Text.RegularExpressions;
using Casp.Problems;
using Casp.Problems.Rows;

namespace Casp.Verifiers.Data;

/// <summary>Finds a short answer that a response gives inside a JSON object, as in <c>{"answer": 42}</c>.</summary>
internal static partial class JsonAnswer
{
    /// <summary>So many objects are read, which keeps the work linear in the text.</summary>
    private const int MaxObjects = 64;

    private static readonly string[] SureKeys = ["final_answer", "answer"];

    private static readonly string[] Keys =
    [
        .. SureKeys, "label", "category", "class", "classification", "sentiment", "intent", "choice",
        "prediction", "result", "output", "solution",
    ];

    /// <summary>
    /// What the response offers in JSON, with the value that it ends on last. Null if it does not answer in JSON. A
    /// value is empty if the object has no member that is plainly the answer.
    /// </summary>
    public static string[]? Find(string text)
    {
        List<string> offered = [];
        int end = 0;
        Match open = Opening().Match(text);
        for (int tried = 0; open.Success && tried < MaxObjects; tried++)
        {
            int close = Brackets.End(text, open.Index);
            JsonElement? members = close < 0 ? null : JsonText.Structure(text[open.Index..close]);
            string[] values = members is { } whole
                ? Values(whole, Padding().IsMatch(text.AsSpan(0, open.Index)), Padding().IsMatch(text.AsSpan(close)))
                : BrokenValues(text, open.Index, ref close);
            if (values.Length > 0)
            {
                if (!Padding().IsMatch(text.AsSpan(end..open.Index)))
                {
                    offered.Clear();
                }

                offered.AddRange(values);
                end = close;
            }

            open = Opening().Match(text, members is null && values.Length == 0 ? open.Index + 1 : close);
        }

        if (offered.Count == 0 || LaterAnswer().IsMatch(text.AsSpan(end)))
        {
            return null;
        }

        return open.Success || Alternative().IsMatch(text, end) ? ["", .. offered] : [.. offered];
    }

    /// <summary>The response with a JSON answer put into answer tags; any other response as it is.</summary>
    public static string InTags(string text) => Find(text) switch
    {
        null => text,
        var values when values.Contains("") => "<answer></answer>",
        var values => $"<answer>{string.Join(" or ", values.Distinct())}</answer>",
    };

    /// <summary>The values of the likeliest key, which an object may have twice.</summary>
    private static string[] Values(JsonElement members, bool opensResponse, bool endsResponse)
    {
        // In the middle of the working, a "result" may be that of one step.
        foreach (string key in opensResponse || endsResponse ? Keys : SureKeys)
        {
            JsonProperty[] named =
                [.. members.EnumerateObject().Where(member => ColumnNames.Comparer.Equals(member.Name, key))];
            if (named.Length > 0)
            {
                return [.. named.Select(member => Text(member.Value))];
            }
        }

        return opensResponse && endsResponse ? [OnlyValue(members)] : [];
    }

    /// <summary>An object that is cut off or malformed may still have given its answer whole.</summary>
    private static string[] BrokenValues(string text, int start, ref int close)
    {
        int end = close < 0 ? text.Length : close;
        Match member = AnswerMember().Match(text, start, end - start);
        if (!member.Success)
        {
            return [];
        }

        close = end;
        return [member.Groups["value"].Value];
    }

    private static string OnlyValue(JsonElement members) =>
        members.EnumerateObject().Where(member => !Remark().IsMatch(member.Name)).ToArray() is [var only]
            ? Text(only.Value)
            : "";

    private static string Text(JsonElement value)
    {
        if (value.ValueKind == JsonValueKind.Array
            && value.EnumerateArray().All(item => item.ValueKind == JsonValueKind.String))
        {
            return string.Join(", ", value.EnumerateArray().Select(Text));
        }

        // JSON reads the \f of an unescaped \frac as a form feed.
        return LostBackslash().Replace(CellText.Of(value), lost => lost.Value switch
        {
            "\f" => @"\f",
            "\b" => @"\b",
            "\t" => @"\t",
            _ => @"\r",
        });
    }

    [GeneratedRegex("""\{\s*(?:"[^"\n]{1,60}"|'[^'\n]{1,60}')\s*:""")]
    private static partial Regex Opening();

    [GeneratedRegex(
        """["'](?:final_)?answer["']\s*:\s*(?:"(?<value>[^"]*)"|(?<value>[^\s,{}\["']+)(?=\s*[,}])|(?<value>))""",
        RegexOptions.IgnoreCase)]
    private static partial Regex AnswerMember();

    [GeneratedRegex(@"\A(?>\b(?:json|or|and|maybe|perhaps)\b|</?answer>|\W)*\z", RegexOptions.IgnoreCase)]
    private static partial Regex Padding();

    [GeneratedRegex(@"\G[\s`,.]*(?:or|maybe|perhaps)\b", RegexOptions.IgnoreCase)]
    private static partial Regex Alternative();

    [GeneratedRegex(@"\\boxed|<answer>|####|(?<!this |that )\banswer\**(?: is\b|:)", RegexOptions.IgnoreCase)]
    private static partial Regex LaterAnswer();

    [GeneratedRegex(
        "reason|explan|thought|think|rationale|justif|analysis|steps|work|confiden|evidence", RegexOptions.IgnoreCase)]
    private static partial Regex Remark();

    [GeneratedRegex("[\f\b\t\r](?=[a-z]{2})")]
    private static partial Regex LostBackslash();
}
