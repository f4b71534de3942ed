using System.Text.RegularExpressions;
using Casp.Verifiers.Mathematics;

namespace Casp.Verifiers.Logic;

/// <summary>An expression of numbers, <c>+ - * / %</c> and brackets, evaluated exactly.</summary>
internal sealed partial class Arithmetic
{
    /// <summary>The longest expression that is read. It also bounds the size of every intermediate number.</summary>
    public const int MaxLength = 2000;

    private const int MaxDepth = 64;
    private const string Frac = @"\frac";

    private readonly string _text;
    private readonly List<Rational> _numbers = [];
    private readonly List<char> _operators = [];
    private int _position;

    private Arithmetic(string text)
    {
        _text = text;
        Rational? value = text.Length <= MaxLength ? Sum(0) : null;
        Value = Peek() is null ? value : null;
    }

    /// <summary>Null if the text is not one whole expression, or divides by zero.</summary>
    public Rational? Value { get; }

    public static Arithmetic Evaluate(string text) => new(text);

    /// <summary>Applies one of <c>+ - * / %</c>. Null on division by zero.</summary>
    public static Rational? Apply(Rational left, char operation, Rational right) => operation switch
    {
        '+' => left + right,
        '-' => left - right,
        '*' => left * right,
        '/' or '%' when right.Sign == 0 => null,
        '/' => left / right,

        // As in Python, a remainder has the sign of the divisor.
        '%' => left - (right * (left / right).Floor()),
        _ => throw new ArgumentOutOfRangeException(nameof(operation)),
    };

    /// <summary>Rewrites LaTeX and typographic operators as ASCII, and drops math delimiters.</summary>
    public static string Plain(string text)
    {
        text = Decoration().Replace(text, " ");
        text = Times().Replace(text, "*");
        return text.Replace(@"\div", "/").Replace('÷', '/').Replace('−', '-').Replace('–', '-')
            .Replace(@"\dfrac", Frac).Replace(@"\tfrac", Frac).Trim();
    }

    /// <summary>Why this does not make the target from each number once; null if it does.</summary>
    public string? FaultAsSolution(IEnumerable<Rational> numbers, string operators, Rational target)
    {
        if (Value is null)
        {
            return "not an arithmetic expression, or it divides by zero";
        }

        if (!_operators.All(operators.Contains))
        {
            return $"uses an operator other than {string.Join(' ', operators.ToCharArray())}";
        }

        List<Rational> unused = [.. numbers];
        if (!_numbers.All(unused.Remove) || unused.Count > 0)
        {
            return "does not use each number exactly once";
        }

        return Value == target ? null : $"makes {Value}, not {target}";
    }

    [GeneratedRegex(@"\\left|\\right|\\[()\[\],;! ]|[$`]")]
    private static partial Regex Decoration();

    [GeneratedRegex(@"\\times|\\cdot|[×·⋅]|(?<=[0-9)] ?)x(?= ?[0-9(])")]
    private static partial Regex Times();

    private Rational? Sum(int depth) => Chain("+-", () => Chain("*/%", () => Factor(depth)));

    private Rational? Chain(string operators, Func<Rational?> operand)
    {
        Rational? value = operand();
        while (value is not null && Peek() is char operation && operators.Contains(operation))
        {
            _position++;
            _operators.Add(operation);
            value = operand() is { } right ? Apply(value, operation, right) : null;
        }

        return value;
    }

    private Rational? Factor(int depth)
    {
        if (depth > MaxDepth || Peek() is not char first)
        {
            return null;
        }

        if (first == '-')
        {
            _position++;
            _operators.Add('-');
            return Factor(depth + 1) is { } operand ? -operand : null;
        }

        if ("([{".IndexOf(first) is >= 0 and int bracket)
        {
            _position++;
            Rational? inner = Sum(depth + 1);
            bool closed = Peek() == ")]}"[bracket];
            _position++;
            return closed ? inner : null;
        }

        if (_text.AsSpan(_position).StartsWith(Frac))
        {
            _position += Frac.Length;
            _operators.Add('/');
            return Factor(depth + 1) is { } top && Factor(depth + 1) is { } bottom ? Apply(top, '/', bottom) : null;
        }

        return Number();
    }

    private Rational? Number()
    {
        int start = _position;
        while (_position < _text.Length && _text[_position] is (>= '0' and <= '9') or '.')
        {
            _position++;
        }

        Rational? number = Numerals.Number(_text[start.._position]);
        if (number is not null)
        {
            _numbers.Add(number);
        }

        return number;
    }

    private char? Peek()
    {
        while (_position < _text.Length && char.IsWhiteSpace(_text[_position]))
        {
            _position++;
        }

        return _position < _text.Length ? _text[_position] : null;
    }
}
