namespace Casp.Templates.Syntax;

/// <summary>The parsers' shared position in the tokens, and their depth of nesting.</summary>
internal sealed class TokenStream(List<Token> tokens)
{
    private int _depth;

    public int Position { get; private set; }

    public Token Current => Peek(0);

    public int Line => Current.Line;

    public Token Next()
    {
        Token token = Current;
        Position++;
        return token;
    }

    /// <summary>Whether a keyword, operator or delimiter comes next, or so many tokens later.</summary>
    public bool At(string text, int ahead = 0) => Peek(ahead).Kind != TokenKind.Data && Peek(ahead).Text == text;

    public bool Skip(string text)
    {
        bool found = At(text);
        Position += found ? 1 : 0;
        return found;
    }

    public void Expect(string text)
    {
        if (!Skip(text))
        {
            throw Unexpected($"'{text}'");
        }
    }

    public string ExpectName() => Current.Kind == TokenKind.Name ? Next().Text : throw Unexpected("a name");

    public TemplateException Unexpected(string wanted) => new($"expected {wanted} but found '{Current.Text}'.", Line);

    /// <summary>Reads items up to a closing bracket. A comma may follow the last.</summary>
    public List<T> Separated<T>(string close, Func<T> item)
    {
        List<T> items = [];
        while (!Skip(close))
        {
            items.Add(item());
            if (!At(close) && !Skip(","))
            {
                throw Unexpected($"',' or '{close}'");
            }
        }

        return items;
    }

    /// <summary>Whether a variable has been named since an earlier position.</summary>
    public bool Mentions(string name, int since) => Enumerable.Range(since, Position - since)
        .Any(at => tokens[at].Kind == TokenKind.Name && tokens[at].Text == name && tokens[at - 1].Text != ".");

    public T Nested<T>(Func<T> parse)
    {
        Limits.CheckDepth(++_depth);
        T result = parse();
        _depth--;
        return result;
    }

    private Token Peek(int ahead) => tokens[Math.Min(Position + ahead, tokens.Count - 1)];
}
