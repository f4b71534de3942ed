namespace Casp.Templates.Syntax;

internal abstract record Expression(int Line)
{
    public sealed record Constant(int Line, object? Value) : Expression(Line);

    public sealed record Variable(int Line, string Name) : Expression(Line);

    public sealed record Items(int Line, IReadOnlyList<Expression> Values, bool IsTuple) : Expression(Line);

    public sealed record Pairs(int Line, IReadOnlyList<(Expression Key, Expression Value)> Values) : Expression(Line);

    public sealed record Member(int Line, Expression Owner, string Name) : Expression(Line);

    public sealed record Subscript(int Line, Expression Owner, Expression Key) : Expression(Line);

    public sealed record Slice(int Line, Expression Owner, Expression Start, Expression Stop, Expression Step)
        : Expression(Line);

    public sealed record Unary(int Line, string Operator, Expression Operand) : Expression(Line);

    public sealed record Binary(int Line, string Operator, Expression Left, Expression Right) : Expression(Line);

    /// <summary>A chain such as <c>a &lt; b &lt;= c</c>.</summary>
    public sealed record Compare(int Line, Expression First, IReadOnlyList<(string Operator, Expression Right)> Rest)
        : Expression(Line);

    public sealed record Conditional(int Line, Expression Condition, Expression Then, Expression? Else)
        : Expression(Line);

    public sealed record Invoke(int Line, Expression Target, IReadOnlyList<Argument> Arguments) : Expression(Line);

    public sealed record Filter(int Line, Expression Subject, string Name, IReadOnlyList<Argument> Arguments)
        : Expression(Line);

    public sealed record Test(int Line, Expression Subject, string Name, IReadOnlyList<Argument> Arguments)
        : Expression(Line);

    /// <summary>The text that the body of a <c>set</c> or <c>filter</c> block renders.</summary>
    public sealed record Captured(int Line, IReadOnlyList<Statement> Body) : Expression(Line);

    /// <summary>
    /// A macro, or the body of a <c>call</c> block. It takes extra arguments only if its body names
    /// <c>varargs</c>, <c>kwargs</c> or <c>caller</c>: those that it names are <paramref name="Extras"/>.
    /// </summary>
    public sealed record Macro(
        int Line,
        string Name,
        IReadOnlyList<(string Name, Expression? Default)> Parameters,
        IReadOnlyList<string> Extras,
        IReadOnlyList<Statement> Body) : Expression(Line);
}

/// <summary>An argument. Its name is null if it is positional, and <c>*</c> or <c>**</c> if it is spread.</summary>
internal sealed record Argument(string? Name, Expression Value);
