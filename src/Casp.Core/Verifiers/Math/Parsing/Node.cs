namespace Casp.Verifiers.Mathematics;

/// <summary>What a <see cref="Node"/> is, and what its text holds.</summary>
internal enum Kind
{
    /// <summary>A number; the text has its digits, unless they repeat for ever.</summary>
    Number,

    /// <summary>Digits in another base, which is the child.</summary>
    Numeral,

    /// <summary>π, e, i, ∞ or ℝ.</summary>
    Constant,

    /// <summary>An unknown. In one such as f(x), the text is all of that and the children are the arguments.</summary>
    Variable,
    Word,
    Negative,

    /// <summary>± or ∓ before the child.</summary>
    EitherSign,
    Sum,
    Product,
    Quotient,
    Power,

    /// <summary>The function that the text names.</summary>
    Call,
    Percent,
    Degrees,

    /// <summary>The child, in the unit that the text names.</summary>
    Quantity,
    Ratio,

    /// <summary>A chain of sides; the text has a character for each sign between them.</summary>
    Relation,

    /// <summary>A tuple or an interval; the text has its two brackets.</summary>
    Tuple,

    /// <summary>Its children are tuples, one a row.</summary>
    Matrix,
    Set,
    Union,

    /// <summary>The first child without the second.</summary>
    Difference,

    /// <summary>Several answers; the text is "and" if only that word joins them.</summary>
    List,
}

/// <summary>A parsed answer, or a part of one. Immutable.</summary>
internal sealed class Node(Kind kind, string text, params Node[] children)
{
    public Node(Kind kind, params Node[] children)
        : this(kind, "", children)
    {
    }

    public Kind Kind => kind;

    public string Text => text;

    public IReadOnlyList<Node> Children => children;

    public int Count => children.Length;

    public Rational? Number { get; init; }

    public int Height { get; } = 1 + children.Select(child => child.Height).DefaultIfEmpty().Max();

    public int Size { get; } = 1 + children.Sum(child => child.Size);

    public bool HasVariables { get; } = kind == Kind.Variable || children.Any(child => child.HasVariables);

    /// <summary>Whether it is a number written with digits alone.</summary>
    public bool IsWhole => kind == Kind.Number && text.Length > 0 && text.All(char.IsAsciiDigit);

    /// <summary>This without a leading minus.</summary>
    public Node Unsigned => kind == Kind.Negative ? children[0] : this;

    public Node this[int index] => children[index];

    public static Node Of(Rational number, string digits = "") => new(Kind.Number, digits) { Number = number };

    /// <summary>The only item, or a node of the kind that holds them all.</summary>
    public static Node Join(Kind kind, IReadOnlyList<Node> items, string text = "") =>
        items.Count == 1 ? items[0] : new Node(kind, text, [.. items]);

    public bool Is(Kind otherKind, string otherText) => kind == otherKind && text == otherText;

    public IEnumerable<Node> Descendants() => children.SelectMany(child => child.Descendants()).Prepend(this);

    /// <summary>A copy in which each child is mapped.</summary>
    public Node Map(Func<Node, Node> map) => Count == 0 ? this : new Node(kind, text, [.. children.Select(map)]);

    /// <summary>Whether the two are the same tree.</summary>
    public bool IsSameAs(Node other) =>
        kind == other.Kind
        && Size == other.Size
        && Count == other.Count
        && (kind == Kind.Number ? Number == other.Number : text == other.Text)
        && children.Zip(other.Children).All(pair => pair.First.IsSameAs(pair.Second));
}
