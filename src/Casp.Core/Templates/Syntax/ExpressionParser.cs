using static Casp.Templates.Syntax.Expression;

namespace Casp.Templates.Syntax;

/// <summary>Recursive descent with Jinja's precedence, in which filters bind tighter than arithmetic.</summary>
internal sealed class ExpressionParser(TokenStream tokens)
{
    private static readonly string[][] ArithmeticLevels = [["+", "-"], ["~"], ["*", "/", "//", "%"], ["**"]];
    private static readonly string[] Comparisons = ["==", "!=", "<", "<=", ">", ">=", "in"];

    public Expression Parse() => tokens.Nested(ParseConditional);

    /// <summary>One item, or a tuple of several with commas between them and no brackets.</summary>
    public Expression ParseTuple(Func<Expression> item)
    {
        Expression first = item();
        if (!tokens.At(","))
        {
            return first;
        }

        List<Expression> items = [first];
        while (tokens.Skip(",") && tokens.Current.Kind != TokenKind.Delimiter && !tokens.At(")"))
        {
            items.Add(item());
        }

        return new Items(first.Line, items, IsTuple: true);
    }

    /// <summary>An expression that stops before <c>if</c>.</summary>
    public Expression ParseOr() => ParseChain(["or"], () => ParseChain(["and"], ParseNot));

    public Expression ParseFilter(Expression subject) =>
        new Filter(tokens.Line, subject, tokens.ExpectName(), tokens.At("(") ? ParseArguments() : []);

    private Expression ParseConditional()
    {
        Expression result = ParseOr();
        while (tokens.Skip("if"))
        {
            result = new Conditional(result.Line, ParseOr(), result, tokens.Skip("else") ? Parse() : null);
        }

        return result;
    }

    private Expression ParseChain(string[] operators, Func<Expression> operand)
    {
        Expression left = operand();
        while (operators.Contains(tokens.Current.Text))
        {
            left = new Binary(tokens.Line, tokens.Next().Text, left, operand());
        }

        return left;
    }

    private Expression ParseNot() =>
        tokens.Skip("not") ? new Unary(tokens.Line, "not", tokens.Nested(ParseNot)) : ParseComparison();

    private Expression ParseComparison()
    {
        Expression first = ParseArithmetic(0);
        List<(string, Expression)> rest = [];
        while (Comparisons.Contains(tokens.Current.Text) || (tokens.At("not") && tokens.At("in", 1)))
        {
            string prefix = tokens.Skip("not") ? "not " : "";
            rest.Add((prefix + tokens.Next().Text, ParseArithmetic(0)));
        }

        return rest.Count == 0 ? first : new Compare(first.Line, first, rest);
    }

    private Expression ParseArithmetic(int level) => level < ArithmeticLevels.Length
        ? ParseChain(ArithmeticLevels[level], () => ParseArithmetic(level + 1))
        : ParseFiltersAndTests(ParseSigned());

    private Expression ParseSigned() => tokens.At("-") || tokens.At("+")
        ? new Unary(tokens.Line, tokens.Next().Text, tokens.Nested(ParseSigned))
        : ParsePostfix(ParsePrimary());

    private Expression ParseFiltersAndTests(Expression result)
    {
        while (tokens.At("|") || tokens.At("is") || tokens.At("("))
        {
            result = tokens.Skip("|") ? ParseFilter(result)
                : tokens.Skip("is") ? ParseTest(result)
                : new Invoke(tokens.Line, result, ParseArguments());
        }

        return result;
    }

    private Expression ParseTest(Expression subject)
    {
        int line = tokens.Line;
        bool negated = tokens.Skip("not");
        string name = tokens.ExpectName();
        bool bareArgument = tokens.Current is { Kind: TokenKind.Literal } or { Text: "[" or "{" }
            or { Kind: TokenKind.Name, Text: not ("else" or "or" or "and") };
        List<Argument> arguments = tokens.At("(") ? ParseArguments()
            : bareArgument ? [new Argument(null, ParsePostfix(ParsePrimary()))]
            : [];
        var test = new Test(line, subject, name, arguments);
        return negated ? new Unary(line, "not", test) : test;
    }

    private Expression ParsePostfix(Expression result)
    {
        while (tokens.At(".") || tokens.At("[") || tokens.At("("))
        {
            result = tokens.Skip(".") ? ParseMember(result)
                : tokens.Skip("[") ? ParseSubscript(result)
                : new Invoke(tokens.Line, result, ParseArguments());
        }

        return result;
    }

    private Expression ParseMember(Expression owner) => tokens.Current.Value is long
        ? new Subscript(tokens.Line, owner, ParsePrimary())
        : new Member(tokens.Line, owner, tokens.ExpectName());

    private Expression ParseSubscript(Expression owner)
    {
        int line = tokens.Line;
        var none = new Constant(line, null);
        Expression Bound() => tokens.At(":") || tokens.At("]") ? none : Parse();

        Expression first = tokens.At(":") ? none : ParseTuple(Parse);
        Expression result = tokens.Skip(":")
            ? new Slice(line, owner, first, Bound(), tokens.Skip(":") ? Bound() : none)
            : new Subscript(line, owner, first);
        tokens.Expect("]");
        return result;
    }

    private List<Argument> ParseArguments()
    {
        tokens.Expect("(");
        return tokens.Separated(")", () =>
        {
            bool named = tokens.Current.Kind == TokenKind.Name && tokens.At("=", 1);
            string? name = named || tokens.At("*") || tokens.At("**") ? tokens.Next().Text : null;
            if (named)
            {
                tokens.Expect("=");
            }

            return new Argument(name, Parse());
        });
    }

    private Expression ParsePrimary()
    {
        if (tokens.Current is not ({ Kind: TokenKind.Name or TokenKind.Literal } or { Text: "(" or "[" or "{" }))
        {
            throw tokens.Unexpected("an expression");
        }

        Token token = tokens.Next();
        return token switch
        {
            { Value: string text } => new Constant(token.Line, JoinAdjacentStrings(text)),
            { Kind: TokenKind.Literal } => new Constant(token.Line, token.Value),
            { Text: "true" or "True" } => new Constant(token.Line, true),
            { Text: "false" or "False" } => new Constant(token.Line, false),
            { Text: "none" or "None" } => new Constant(token.Line, null),
            { Text: "[" } => new Items(token.Line, tokens.Separated("]", Parse), IsTuple: false),
            { Text: "{" } => new Pairs(token.Line, tokens.Separated("}", ParsePair)),
            { Text: "(" } => ParseParenthesised(),
            _ => new Variable(token.Line, token.Text),
        };
    }

    private string JoinAdjacentStrings(string first)
    {
        List<string> parts = [first];
        while (tokens.Current.Value is string part)
        {
            parts.Add(part);
            tokens.Next();
        }

        return string.Concat(parts);
    }

    private (Expression, Expression) ParsePair()
    {
        Expression key = Parse();
        tokens.Expect(":");
        return (key, Parse());
    }

    private Expression ParseParenthesised()
    {
        Expression result = tokens.At(")") ? new Items(tokens.Line, [], IsTuple: true) : ParseTuple(Parse);
        tokens.Expect(")");
        return result;
    }
}
