namespace Casp.Verifiers.Mathematics;

/// <summary>
/// Parses a whole answer by recursive descent. This half has the operators, from the loosest to the tightest.
/// </summary>
internal sealed partial class Parser
{
    private const int MaxDepth = 48;

    private static readonly Node Invalid = new(Kind.Word);

    private readonly List<Token> _tokens;
    private int _at;
    private int _depth;
    private bool _inBars;
    private bool _failed;

    private Parser(List<Token> tokens) => _tokens = tokens;

    private Token Next => Peek(0);

    /// <summary>The tree of clean notation, or null unless every token of it was understood.</summary>
    public static Node? Parse(string clean, Expectation expected = default)
    {
        var parser = new Parser(new Lexer(clean, expected).Read());
        Node node = parser.ParseList();
        return parser._failed || parser.Next.Kind != TokenKind.End ? null : node;
    }

    private Token Peek(int ahead) => _tokens[Math.Min(_at + ahead, _tokens.Count - 1)];

    private bool Sees(string sign, int ahead = 0) => Peek(ahead) == new Token(TokenKind.Sign, sign);

    private string Take() => _tokens[Math.Min(_at++, _tokens.Count - 1)].Text;

    private bool Accept(string sign)
    {
        bool seen = Sees(sign);
        _at += seen ? 1 : 0;
        return seen;
    }

    // Skipping to the end stops every loop, so a failure needs no exception.
    private Node Fail()
    {
        _failed = true;
        _at = _tokens.Count;
        return Invalid;
    }

    private Node Close(string sign, Node node) => Accept(sign) ? node : Fail();

    // Loops such as a/b/c/… deepen the tree without deepening the parser.
    private Node Shallow(Node node) => node.Height > 2 * MaxDepth ? Fail() : node;

    private Node ParseList()
    {
        List<Node> items = [ParseRelation()];
        bool onlyAnd = true;
        while (true)
        {
            bool comma = Accept(",") || Accept(";");
            bool or = Accept("or");
            bool and = !or && Accept("and");
            if (!comma && !or && !and)
            {
                return Node.Join(Kind.List, items, onlyAnd ? "and" : "");
            }

            onlyAnd &= !comma && !or;
            items.Add(ParseRelation());
        }
    }

    private Node ParseRelation()
    {
        Accept("≈");
        List<Node> sides = [ParseUnion()];
        string signs = "";
        while (Next is { Kind: TokenKind.Sign, Text: "=" or "≈" or "<" or "≤" or ">" or "≥" or "≠" or "∈" })
        {
            signs += Take();
            sides.Add(ParseUnion());
        }

        return Node.Join(Kind.Relation, sides, signs);
    }

    private Node ParseUnion()
    {
        List<Node> parts = [ParseQuantity()];
        while (Accept("∪"))
        {
            parts.Add(ParseQuantity());
        }

        Node union = Node.Join(Kind.Union, parts);
        return Accept("∖") ? new Node(Kind.Difference, union, ParseQuantity()) : union;
    }

    private Node ParseQuantity()
    {
        bool isMoney = Sees("¤") || (Sees("-") && Sees("¤", 1));
        List<Node> terms = [ParseSum()];
        while (Accept(":"))
        {
            terms.Add(ParseSum());
        }

        Node value = Node.Join(Kind.Ratio, terms);
        while (Next.Kind == TokenKind.Word && Vocabulary.Scale(Next.Text) is { } scale)
        {
            _at++;
            value = Shallow(new Node(Kind.Product, value, Node.Of(scale)));
        }

        string unit = ParseUnit();
        unit = isMoney || Accept("¤") ? "dollar" : unit;
        Node bare = value.Kind == Kind.Degrees ? value[0] : value;
        return unit switch
        {
            "" => value,
            "degrees" or "degree" or "deg" => new Node(Kind.Degrees, bare),
            _ => new Node(Kind.Quantity, unit, bare),
        };
    }

    private string ParseUnit()
    {
        List<string> words = [];
        bool bracketed = Sees("(") && Peek(1).Kind == TokenKind.Word && Accept("(");
        while (Next.Kind == TokenKind.Word)
        {
            if (Vocabulary.Qualifies(Next.Text) && !(words.Count > 0 && Next.Text is "squared" or "cubed"))
            {
                Fail();
            }

            words.Add(Take());
            if (Accept("^"))
            {
                bool braced = Accept("{");
                words.Add((Accept("-") ? "^-" : "^") + (Next.Kind == TokenKind.Number ? Take() : Fail().Text));
                if (braced && !Accept("}"))
                {
                    Fail();
                }
            }

            if ((Sees("/") || Sees("*") || Sees("-")) && Peek(1).Kind == TokenKind.Word)
            {
                string joint = Take();
                if (joint == "/")
                {
                    words.Add(joint);
                }
            }
        }

        if (bracketed && !Accept(")"))
        {
            Fail();
        }

        return string.Join(' ', words);
    }

    private Node ParseSum()
    {
        List<Node> terms = [Signed(ParseProduct)];
        while (Next is { Kind: TokenKind.Sign, Text: "+" or "-" or "±" or "∓" })
        {
            terms.Add(Signed(ParseProduct));
        }

        return Node.Join(Kind.Sum, terms);
    }

    private Node Signed(Func<Node> operand)
    {
        if (++_depth > MaxDepth)
        {
            return Fail();
        }

        Accept("¤");
        Node node = Accept("+") ? Signed(operand)
            : Accept("-") ? new Node(Kind.Negative, Signed(operand))
            : Sees("±") || Sees("∓") ? new Node(Kind.EitherSign, Take(), Signed(operand))
            : operand();
        _depth--;
        return node;
    }

    private Node ParseProduct()
    {
        List<Node> factors = [ParsePower()];
        while (true)
        {
            if (Accept("*"))
            {
                factors.Add(Signed(ParsePower));
            }
            else if (Accept("/"))
            {
                factors = [Shallow(new Node(Kind.Quotient, Node.Join(Kind.Product, factors), Signed(ParsePower)))];
            }
            else if (StartsFactor())
            {
                factors.Add(ParsePower());
            }
            else
            {
                return Node.Join(Kind.Product, factors);
            }
        }
    }

    // Whether a factor follows with no sign before it. A bare number never does: "5 6" is not 30.
    private bool StartsFactor() => Next.Kind switch
    {
        TokenKind.Letter or TokenKind.Function => true,
        TokenKind.Number => _tokens[_at - 1].Kind != TokenKind.Number && (Sees("^", 1) || Sees(")", -1)),
        TokenKind.Sign => Next.Text switch
        {
            "(" => Peek(1).Kind != TokenKind.Word,
            "{" => Peek(1).Kind != TokenKind.Number || !Sees("}", 2),
            "|" => !_inBars,
            "[" or "√" or "⌊" or "⌈" or @"\frac" or @"\binom" or @"\begin" => true,
            var sign => IsAccent(sign),
        },
        _ => false,
    };

    private Node ParsePower()
    {
        Node node = ParseAtom();
        while (true)
        {
            if (Accept("^"))
            {
                node = new Node(Kind.Power, node, ParseExponent());
            }
            else if (Accept("!"))
            {
                node = new Node(Kind.Call, Accept("!") ? "!!" : "!", node);
            }
            else if ((Sees("%") || Sees("°")) && node.Kind is not (Kind.Percent or Kind.Degrees))
            {
                node = new Node(Take() == "%" ? Kind.Percent : Kind.Degrees, node);
            }
            else
            {
                return node;
            }

            node = Shallow(node);
        }
    }

    private Node ParseExponent() => Signed(() =>
    {
        Node exponent = ParseArgument();
        return Accept("^") ? new Node(Kind.Power, exponent, ParseExponent()) : exponent;
    });
}
