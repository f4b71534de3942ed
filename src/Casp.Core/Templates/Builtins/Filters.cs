using System.Numerics;
using Casp.Templates.Runtime;
using Casp.Templates.Values;

namespace Casp.Templates.Builtins;

/// <summary>All filters. Those for numbers and for any value are defined here.</summary>
internal static class Filters
{
    public static readonly BuiltinTable Table = new("filter")
    {
        TextFilters.Table,
        SequenceFilters.Table,
        { "default d(default_value, boolean)", Default, false },
        { "attr(name)", call => Members.GetAttribute(call.Subject, call.Text("name")), false },
        { "tojson(ensure_ascii, indent, separators, sort_keys)", JsonPrinter.Print },
        { "abs", Abs },
        { "int(default, base)", call => ToInteger(call) ?? call.Get("default", 0L) },
        { "float(default)", call => ToFloat(call.Subject) ?? call.Get("default", 0.0) },
        { "round(precision, method)", Round },
    };

    private static object? Default(Call call) =>
        call.Subject is Undefined || (call.Flag("boolean") && !Value.IsTrue(call.Subject))
            ? call.Get("default_value", "")
            : call.IsSafe ? new Markup(call.SubjectText) : call.Subject;

    private static object Abs(Call call) => call.Subject is double number
        ? Math.Abs(number)
        : (object)Numbers.Narrow(BigInteger.Abs(Numbers.ToInteger(call.Subject)));

    private static long? ToInteger(Call call) =>
        (call.Subject is string text
            ? Numbers.ParseInteger(text, call.Integer("base", 10))
            : Numbers.AsInteger(call.Subject))
        ?? (ToFloat(call.Subject) is double number && double.IsFinite(number) ? Numbers.Truncate(number) : null);

    private static double? ToFloat(object? value) => value switch
    {
        Undefined undefined => throw undefined.Error(),
        string text => Numbers.ParseFloat(text),
        bool or long or double => Numbers.ToFloat(value),
        BigInteger large => (double)large,
        _ => null,
    };

    private static object Round(Call call)
    {
        int precision = Numbers.CheckPrecision(call.Integer("precision", 0));
        double number = Numbers.ToFloat(call.Subject);
        double scale = Math.Pow(10, precision);
        return call.Get("method", "common") switch
        {
            "common" when Numbers.AsInteger(call.Subject) is long whole => (object)RoundInteger(whole, precision),
            "common" => Numbers.Round(number, precision),
            "floor" => Numbers.Truncate(Math.Floor(number * scale)) / scale,
            "ceil" => Numbers.Truncate(Math.Ceiling(number * scale)) / scale,
            _ => throw new TemplateException("the method of 'round' must be common, ceil or floor."),
        };
    }

    private static long RoundInteger(long number, int precision)
    {
        var unit = BigInteger.Pow(10, Math.Max(-precision, 0));
        return Numbers.Narrow(Numbers.DivideToEven(number, unit) * unit);
    }
}
