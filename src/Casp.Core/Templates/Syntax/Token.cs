namespace Casp.Templates.Syntax;

internal enum TokenKind
{
    /// <summary>Text outside any tag.</summary>
    Data,

    /// <summary>The start or end of a tag.</summary>
    Delimiter,
    Operator,
    Name,

    /// <summary>A number or a string.</summary>
    Literal,
    End,
}

internal readonly record struct Token(TokenKind Kind, string Text, int Line, object? Value = null);
