namespace Casp.Templates.Syntax;

internal abstract record Statement(int Line)
{
    public sealed record Print(int Line, Expression Value) : Statement(Line);

    /// <summary>An <c>if</c>. Its <c>else</c> is a last branch whose condition is true.</summary>
    public sealed record If(int Line, IReadOnlyList<(Expression Condition, IReadOnlyList<Statement> Body)> Branches)
        : Statement(Line);

    public sealed record For(
        int Line,
        Expression Target,
        Expression Source,
        Expression? Condition,
        bool Recursive,
        IReadOnlyList<Statement> Body,
        IReadOnlyList<Statement> Else) : Statement(Line);

    public sealed record Set(int Line, Expression Target, Expression Value) : Statement(Line);

    public sealed record With(int Line, IReadOnlyList<Set> Bindings, IReadOnlyList<Statement> Body) : Statement(Line);

    public sealed record Break(int Line) : Statement(Line);

    public sealed record Continue(int Line) : Statement(Line);
}
