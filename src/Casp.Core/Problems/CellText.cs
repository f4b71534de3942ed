using System.Globalization;
using System.Text.Json;
using System.Text.RegularExpressions;

namespace Casp.Problems;

/// <summary>Writes a cell's value as text, the same whether a number was stored as a number or as its digits.</summary>
internal static partial class CellText
{
    /// <summary>Text as it is, a number in its plain form, null as nothing, and anything else as JSON.</summary>
    public static string Of(JsonElement value) => value.ValueKind switch
    {
        JsonValueKind.String => value.GetString()!,
        JsonValueKind.Number => PlainNumber(value.GetRawText()),
        JsonValueKind.Null => "",
        _ => value.GetRawText(),
    };

    public static bool IsBlank(JsonElement value) => value.ValueKind switch
    {
        JsonValueKind.String => string.IsNullOrWhiteSpace(value.GetString()),
        JsonValueKind.Array => value.GetArrayLength() == 0,
        _ => value.ValueKind == JsonValueKind.Null,
    };

    /// <summary>Turns <c>27.0</c> into <c>27</c> and <c>1.5E+03</c> into <c>1500</c>. Never loses a digit.</summary>
    public static string PlainNumber(string text)
    {
        if (WholeNumber().Match(text) is { Success: true } whole)
        {
            return whole.Groups[1].Value;
        }

        // The pattern admits only exponents as programs print them, and only what a decimal holds exactly.
        return ModestExponent().IsMatch(text)
            ? decimal.Parse(text, NumberStyles.Float, CultureInfo.InvariantCulture)
                .ToString("0.############################", CultureInfo.InvariantCulture)
            : text;
    }

    // Not three zeros: in much of the world 12.000 is twelve thousand.
    [GeneratedRegex(@"^(-?[0-9]+)\.00?\z")]
    private static partial Regex WholeNumber();

    [GeneratedRegex(@"^-?[0-9](\.[0-9]{1,18})?[eE](-0[0-9]|\+[01][0-9])\z")]
    private static partial Regex ModestExponent();
}
