using Casp.Templates.Values;

namespace Casp.Templates.Builtins;

/// <summary>How to print one value: what a field of <c>%</c> or of <c>str.format</c> asks for.</summary>
internal sealed record FormatSpec
{
    public string Fill { get; init; } = " ";

    /// <summary>One of <c>&lt;</c>, <c>&gt;</c>, <c>^</c> and <c>=</c>, which pads after the sign.</summary>
    public char Align { get; init; }

    /// <summary>What precedes a number that is not negative.</summary>
    public string Sign { get; init; } = "";

    /// <summary>Whether a radix other than ten is marked, as by <c>0x</c>.</summary>
    public bool Prefixed { get; init; }

    public long Width { get; init; }

    public string Grouping { get; init; } = "";

    public long? Precision { get; init; }

    public char? Type { get; init; }

    public string Apply(object? value) => (value, Type) switch
    {
        (string text, null or 's') =>
            Pad(CodePoints.Substring(text, 0, (int)Math.Min(Precision ?? text.Length, text.Length))),
        (bool or long, 'c') => Pad(CodePoints.ToText(Numbers.ToInteger(value))),
        (bool or long, null or 'd' or 'b' or 'o' or 'x' or 'X') => Integer(Numbers.ToInteger(value)),
        (bool or long or double, null or 'e' or 'E' or 'f' or 'F' or 'g' or 'G' or '%') =>
            Float(Numbers.ToFloat(value)),
        _ => throw Value.Mismatch(value, $"a value that fits the format '{Type}'"),
    };

    public string Pad(string text) =>
        Align == '=' && text is ['-' or '+', ..] ? Pad(text[..1], text[1..]) : Pad("", text);

    private string Pad(string sign, string text)
    {
        long room = Math.Max(Width, 0) - sign.Length - CodePoints.Count(text);
        long left = Align switch { '<' => 0, '^' => room / 2, _ => room };
        string before = TextBuffer.Repeat(Fill, left);
        return (Align == '=' ? sign + before : before + sign) + text + TextBuffer.Repeat(Fill, room - left);
    }

    private string Integer(long value)
    {
        int radix = Type switch { 'b' => 2, 'o' => 8, 'x' or 'X' => 16, _ => 10 };

        // Outside base ten the bits are printed as unsigned, which is right for the lowest long too.
        string digits = Convert.ToString(value < 0 ? unchecked(-value) : value, radix).TrimStart('-');
        digits = digits.PadLeft(Numbers.CheckPrecision(Precision ?? 0), '0');
        string prefix = Prefixed && radix != 10 ? $"0{Type}" : "";
        return Number((value < 0 ? "-" : Sign) + prefix, digits, digits.Length, radix == 10 ? 3 : 4);
    }

    private string Float(double value)
    {
        double size = Math.Abs(value) * (Type == '%' ? 100 : 1);
        int precision = Numbers.CheckPrecision(Precision ?? 6);
        string text = Type switch
        {
            _ when !double.IsFinite(size) || (Type is null && Precision is null) => Numbers.Repr(size),
            'f' or 'F' or '%' => Numbers.Fixed(size, precision),
            'e' or 'E' when Numbers.Scientific(size, precision) is var (mantissa, exponent) =>
                mantissa + Numbers.Exponent(exponent),
            _ => General(size, Math.Max(precision, 1)),
        };
        string sign = double.IsNegative(value) && !double.IsNaN(value) ? "-" : Sign;
        return Number(sign, Type == '%' ? text + "%" : text, text.TakeWhile(char.IsAsciiDigit).Count(), 3);
    }

    /// <summary>Type <c>g</c>, or no type, under which a whole number keeps its <c>.0</c>.</summary>
    private string General(double size, int digits)
    {
        static string Trim(string text) => text.Contains('.') ? text.TrimEnd('0').TrimEnd('.') : text;

        (string mantissa, int exponent) = Numbers.Scientific(size, digits - 1);
        if (exponent < -4 || exponent >= (Type is null ? digits - 1 : digits))
        {
            return Trim(mantissa) + Numbers.Exponent(exponent);
        }

        string text = Trim(Numbers.Fixed(size, digits - 1 - exponent));
        return Type is null && !text.Contains('.') ? text + ".0" : text;
    }

    private string Number(string sign, string text, int wholeDigits, int groupSize)
    {
        // Leading zeros are digits, so they are grouped too.
        while (Grouping != "" && (Fill, Align) is ("0", '=') && wholeDigits > 0
            && sign.Length + text.Length + ((wholeDigits - 1) / groupSize) < Numbers.CheckPrecision(Width))
        {
            text = "0" + text;
            wholeDigits++;
        }

        for (int at = wholeDigits - groupSize; at > 0; at -= groupSize)
        {
            text = text.Insert(at, Grouping);
        }

        return Pad(sign, Type is 'E' or 'F' or 'G' or 'X' ? text.ToUpperInvariant() : text);
    }
}
