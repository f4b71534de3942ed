namespace Casp.Templates.Syntax;

/// <summary>Parses text and tags. A tag's method starts after its name and stops before the last <c>%}</c>.</summary>
internal sealed class StatementParser(TokenStream tokens)
{
    private static readonly string[] MacroExtras = ["varargs", "kwargs", "caller"];

    private readonly ExpressionParser _expressions = new(tokens);
    private bool _inLoop;

    public IReadOnlyList<Statement> ParseTemplate()
    {
        try
        {
            return ParseUntil([]);
        }
        catch (TemplateException error) when (error.Locate(tokens.Line))
        {
            throw;
        }
    }

    /// <summary>Parses up to the name of one of the given tags, or else to the end of the template.</summary>
    private List<Statement> ParseUntil(string[] ends)
    {
        List<Statement> body = [];
        while (tokens.Current.Kind != TokenKind.End)
        {
            Token token = tokens.Next();
            if (token.Kind == TokenKind.Data)
            {
                body.Add(new Statement.Print(token.Line, new Expression.Constant(token.Line, token.Text)));
            }
            else if (token.Text == "{{")
            {
                body.Add(new Statement.Print(token.Line, _expressions.ParseTuple(_expressions.Parse)));
                tokens.Expect("}}");
            }
            else if (ends.Contains(tokens.Current.Text))
            {
                break;
            }
            else
            {
                body.Add(tokens.Nested(ParseTag));
                tokens.Expect("%}");
            }
        }

        return body;
    }

    /// <summary>Closes the tag and parses a body. Of the tags that may end it, passes only the last.</summary>
    private List<Statement> ParseBody(params string[] ends)
    {
        int line = tokens.Line;
        tokens.Skip(":");
        tokens.Expect("%}");
        List<Statement> body = ParseUntil(ends);
        if (tokens.Current.Kind == TokenKind.End)
        {
            throw new TemplateException($"this block has no '{ends[^1]}'.", line);
        }

        tokens.Skip(ends[^1]);
        return body;
    }

    /// <summary>A body that says for itself whether <c>break</c> and <c>continue</c> may stand in it.</summary>
    private List<Statement> ParseBody(bool loop, params string[] ends)
    {
        bool outer = _inLoop;
        _inLoop = loop;
        List<Statement> body = ParseBody(ends);
        _inLoop = outer;
        return body;
    }

    private Statement ParseTag()
    {
        int line = tokens.Line;
        string name = tokens.ExpectName();
        return name switch
        {
            "if" => ParseIf(line),
            "for" => ParseFor(line),
            "set" => ParseSet(line),
            "with" => ParseWith(line),
            "macro" => ParseMacro(line),
            "call" => ParseCall(line),
            "filter" => new Statement.Print(line, ParseCaptured(line, filtered: true, "endfilter")),
            "print" => new Statement.Print(line, _expressions.Parse()),
            "generation" => new Statement.With(line, [], ParseBody("endgeneration")),
            "break" when _inLoop => new Statement.Break(line),
            "continue" when _inLoop => new Statement.Continue(line),
            "break" or "continue" => throw new TemplateException($"'{name}' is outside a loop's own body.", line),
            _ when name is "else" or "elif" || name.StartsWith("end", StringComparison.Ordinal) =>
                throw new TemplateException($"'{name}' does not belong to the innermost open block.", line),
            _ => throw new TemplateException($"the tag '{name}' is not supported.", line),
        };
    }

    private Statement.If ParseIf(int line)
    {
        List<(Expression, IReadOnlyList<Statement>)> branches = [];
        do
        {
            branches.Add((_expressions.ParseTuple(_expressions.ParseOr), ParseBody("elif", "else", "endif")));
        }
        while (tokens.Skip("elif"));

        if (tokens.Skip("else"))
        {
            branches.Add((new Expression.Constant(line, true), ParseBody("endif")));
        }

        return new Statement.If(line, branches);
    }

    private Statement.For ParseFor(int line)
    {
        Expression target = ParseTargets();
        tokens.Expect("in");
        Expression source = _expressions.ParseTuple(_expressions.ParseOr);
        Expression? condition = tokens.Skip("if") ? _expressions.Parse() : null;
        bool recursive = tokens.Skip("recursive");
        List<Statement> body = ParseBody(loop: true, "else", "endfor");
        List<Statement> otherwise = tokens.Skip("else") ? ParseBody(_inLoop && !recursive, "endfor") : [];
        return new Statement.For(line, target, source, condition, recursive, body, otherwise);
    }

    private Statement.Set ParseSet(int line) => new(
        line,
        ParseTargets(),
        tokens.Skip("=")
            ? _expressions.ParseTuple(_expressions.Parse)
            : ParseCaptured(line, tokens.Skip("|"), "endset"));

    private Statement.With ParseWith(int line)
    {
        List<Statement.Set> bindings = [];
        while (bindings.Count == 0 ? !tokens.At("%}") : tokens.Skip(","))
        {
            Expression target = ParseTargets();
            tokens.Expect("=");
            bindings.Add(new Statement.Set(line, target, _expressions.Parse()));
        }

        return new Statement.With(line, bindings, ParseBody("endwith"));
    }

    private Expression ParseTargets() => _expressions.ParseTuple(() =>
    {
        if (tokens.Skip("("))
        {
            Expression inner = tokens.Nested(ParseTargets);
            tokens.Expect(")");
            return inner;
        }

        var variable = new Expression.Variable(tokens.Line, tokens.ExpectName());
        return tokens.Skip(".") ? new Expression.Member(tokens.Line, variable, tokens.ExpectName()) : variable;
    });

    private Expression ParseCaptured(int line, bool filtered, string end)
    {
        // The filters come before the body that they apply to.
        List<Statement> body = [];
        Expression result = new Expression.Captured(line, body);
        while (filtered)
        {
            result = _expressions.ParseFilter(result);
            filtered = tokens.Skip("|");
        }

        body.AddRange(ParseBody(loop: false, end));
        return result;
    }

    private Statement.Set ParseMacro(int line)
    {
        string name = tokens.ExpectName();
        tokens.Expect("(");
        Expression macro = ParseMacroBody(line, name, tokens.Separated(")", ParseParameter), "endmacro");
        return new Statement.Set(line, new Expression.Variable(line, name), macro);
    }

    private Statement.Print ParseCall(int line)
    {
        List<(string, Expression?)> parameters = tokens.Skip("(") ? tokens.Separated(")", ParseParameter) : [];
        if (_expressions.Parse() is not Expression.Invoke call)
        {
            throw new TemplateException("'call' needs a call, such as name().", line);
        }

        var caller = new Argument("caller", ParseMacroBody(line, "caller", parameters, "endcall"));
        return new Statement.Print(line, call with { Arguments = [.. call.Arguments, caller] });
    }

    private (string, Expression?) ParseParameter() =>
        (tokens.ExpectName(), tokens.Skip("=") ? _expressions.Parse() : null);

    private Expression.Macro ParseMacroBody(
        int line, string name, List<(string Name, Expression?)> parameters, string end)
    {
        int start = tokens.Position;
        List<Statement> body = ParseBody(loop: false, end);
        string[] extras =
            [.. MacroExtras.Except(parameters.Select(each => each.Name)).Where(extra => tokens.Mentions(extra, start))];
        return new Expression.Macro(line, name, parameters, extras, body);
    }
}
