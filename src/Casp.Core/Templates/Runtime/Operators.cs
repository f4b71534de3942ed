using System.Numerics;
using Casp.Templates.Builtins;
using Casp.Templates.Values;

namespace Casp.Templates.Runtime;

/// <summary>Python's arithmetic and comparison operators, and Jinja's <c>~</c>.</summary>
internal static class Operators
{
    public static bool Compare(object? left, string operation, object? right, Budget budget)
    {
        if (operation is "in" or "not in")
        {
            return Contains(right, left, budget) == (operation == "in");
        }

        budget.Read(Value.Size(left) < Value.Size(right) ? left : right);
        return operation switch
        {
            "==" => Comparison.Equal(left, right),
            "!=" => !Comparison.Equal(left, right),
            "<" => Comparison.Order(left, right, operation) < 0,
            "<=" => Comparison.Order(left, right, operation) <= 0,
            ">" => Comparison.Order(left, right, operation) > 0,
            _ => Comparison.Order(left, right, operation) >= 0,
        };
    }

    public static object? Apply(object? left, string operation, object? right, Budget budget) =>
        budget.Made((left, operation, right) switch
        {
            (_, "~", _) => Printer.Text(left) + Printer.Text(right),
            (string a, "+", string b) => a + b,
            (string or Markup, "+", string or Markup) =>
                new Markup(Markup.Escape(left).Text + Markup.Escape(right).Text),
            (Sequence { Type: "list" or "tuple" } a, "+", Sequence b) when a.Type == b.Type =>
                new Sequence(a.Type, a.Items.Concat(b.Items)),
            (string or Sequence { Type: "list" or "tuple" }, "*", bool or long) => Repeat(left, right),
            (bool or long, "*", string or Sequence { Type: "list" or "tuple" }) => Repeat(right, left),
            (string format, "%", _) => PercentFormat.Apply(format, right, budget),
            (bool or long, _, bool or long) => OnIntegers(Numbers.ToInteger(left), operation, Numbers.ToInteger(right)),
            (bool or long or double, _, bool or long or double) =>
                OnFloats(Numbers.ToFloat(left), operation, Numbers.ToFloat(right)),
            _ => throw Value.Mismatch(left, operation, right),
        });

    public static object Negate(object? value) =>
        value is double number ? -number : (object)Numbers.Narrow(-(BigInteger)Numbers.ToInteger(value));

    /// <summary>Unary <c>+</c>, which turns a bool into an integer.</summary>
    public static object Plus(object? value) =>
        value is double ? value : Numbers.AsInteger(value) ?? throw Value.Mismatch(value, "a number");

    private static bool Contains(object? container, object? item, Budget budget)
    {
        budget.Read(item);
        if (container is Mapping mapping)
        {
            return mapping.TryGet(item, out _);
        }

        budget.Read(container);
        if (container is string text)
        {
            budget.Search(text, Value.ToText(item));
            return text.Contains(Value.ToText(item), StringComparison.Ordinal);
        }

        return Value.Iterate(container).Any(each => Comparison.Equal(each, item));
    }

    private static object Repeat(object? value, object? times)
    {
        long count = Numbers.ToInteger(times);
        if (value is not Sequence sequence)
        {
            return TextBuffer.Repeat(Value.ToText(value), count);
        }

        int length = Limits.CheckSize((double)sequence.Items.Count * count);
        return new Sequence(
            sequence.Type, Enumerable.Range(0, length).Select(at => sequence.Items[at % sequence.Items.Count]));
    }

    private static object OnIntegers(BigInteger a, string operation, BigInteger b)
    {
        if (operation == "/" || (operation == "**" && b < 0) || (operation is "//" or "%" && b.IsZero))
        {
            return OnFloats((long)a, operation, (long)b);
        }

        return Numbers.Narrow(operation switch
        {
            "+" => a + b,
            "-" => a - b,
            "*" => a * b,
            "%" => ((a % b) + b) % b,
            "//" => (a - (((a % b) + b) % b)) / b,

            // Past 64 only the exponent's parity matters: the base is -1, 0 or 1, or the result overflows.
            _ => BigInteger.Pow(a, (int)BigInteger.Min(b, 64 + (b % 2))),
        });
    }

    private static double OnFloats(double a, string operation, double b) => operation switch
    {
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        "**" when a != 0 || b >= 0 => Math.Pow(a, b),
        _ when b == 0 || operation == "**" => throw new TemplateException("division by zero."),
        "/" => a / b,
        "%" => Modulo(a, b),
        _ => Math.CopySign(Math.Round((a - Modulo(a, b)) / b), a / b),
    };

    /// <summary>The remainder with the sign of the divisor.</summary>
    private static double Modulo(double a, double b)
    {
        double remainder = a % b;
        return remainder != 0 && (remainder < 0) != (b < 0) ? remainder + b : Math.CopySign(remainder, b);
    }
}
