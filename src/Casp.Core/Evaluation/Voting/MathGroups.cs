using System.Numerics;
using Casp.Verifiers.Mathematics;

namespace Casp.Evaluation.Voting;

/// <summary>
/// Groups answers as the math verifier compares them. An answer joins the first group whose first answer it equals.
/// Asking the verifier about every pair would be slow, so each answer gets a few signatures, which are numbers that
/// equal answers share, and the verifier is asked only where two of them are close.
/// </summary>
internal sealed class MathGroups : AnswerGroups
{
    /// <summary>Relative. It is wider than any rounding that the verifier accepts.</summary>
    private const double Closeness = 2e-4;

    /// <summary>Bounds the work on an answer, should many different ones share a signature.</summary>
    private const int MostGroupsAsked = 8;

    private readonly List<Group> _groups = [];
    private readonly List<string> _units = [];

    protected override string? Place(string answer)
    {
        if (answer.Length > Notation.MaxLength)
        {
            return answer;
        }

        string clean = Wording.WithoutChoice(Notation.Clean(answer));
        Node? tree = Parser.Parse(clean, new Expectation());
        if (tree is null or { Kind: Kind.Word })
        {
            string words = Notation.Flatten(clean).Replace(" ", "", StringComparison.Ordinal).ToLowerInvariant();
            return words.Length > 0 ? words : null;
        }

        List<double> signatures = [.. Signatures(tree)];

        // The m of "5 m" is a unit beside a number, and a variable beside a formula.
        if (tree.HasVariables && Parser.Parse(clean, new Expectation(Numeric: true)) is { HasVariables: false } number)
        {
            signatures.AddRange(Signatures(number));
        }

        var own = new Group(answer, tree.Unsigned.IsWhole ? tree : null, [.. signatures]);
        if (_groups.Where(own.MayMean).Take(MostGroupsAsked).FirstOrDefault(own.Means) is Group same)
        {
            return same.Answer;
        }

        _groups.Add(own);
        return answer;
    }

    /// <summary>The real and imaginary parts in one number, at a point that the variables' names decide.</summary>
    private static double? ValueOf(Node node, int point = 0)
    {
        Value Coordinate(string name) =>
            new Rational(1000 + (long)(RandomStream.Seed(name.ToUpperInvariant(), point) % 1000), 997);

        Dictionary<string, Value>? variables = !node.HasVariables ? null : node.Descendants()
            .Where(part => part.Kind == Kind.Variable).Select(part => part.Text).Distinct()
            .ToDictionary(name => name, Coordinate);
        return new Evaluator(new Budget(), variables).Evaluate(node) is Value value
            ? Approximate(value.Real) + (Math.E * Approximate(value.Imaginary))
            : null;
    }

    /// <summary>Through logarithms, since either half of the fraction may be too large for a double.</summary>
    private static double Approximate(Rational number) => number.Sign == 0
        ? 0
        : number.Sign * Math.Exp(
            Math.Min(600, BigInteger.Log(BigInteger.Abs(number.Numerator)) - BigInteger.Log(number.Denominator)));

    /// <summary>Bends a value, so that sums of them tell (1, 4) from (2, 3) but not from (4, 1).</summary>
    private static double Bent(double value) => value + Math.Sqrt(Math.Abs(value) / Math.PI);

    /// <summary>The sum over the values in a list, a tuple, an interval or a relation, without its unknowns.</summary>
    private static double Sum(Node node)
    {
        if (ValueOf(node) is double value)
        {
            return Bent(value);
        }

        return node.Kind switch
        {
            Kind.Relation when node.Children.All(side => side.Kind == Kind.Variable) => Sum(node.Children[^1]),
            Kind.Relation => node.Children.Where(side => side.Kind != Kind.Variable).Sum(Sum),
            _ => node.Children.Sum(Sum),
        };
    }

    private IEnumerable<double> Signatures(Node tree)
    {
        yield return Members.Of(tree).Sum(Sum);
        Node last = tree.Kind == Kind.Relation ? tree.Children[^1] : tree;
        if (tree.Kind == Kind.Relation && tree.Text.All(sign => sign is '=' or '≈') && ValueOf(last) is double solved)
        {
            yield return Bent(solved);
        }

        // An equation or an inequality is the same if its sides are moved or multiplied.
        if (tree is { Kind: Kind.Relation, Count: 2, HasVariables: true })
        {
            var difference = new Node(Kind.Sum, tree[0], new Node(Kind.Negative, tree[1]));
            if (ValueOf(difference, 1) is double here && ValueOf(difference, 2) is double there && here != there)
            {
                yield return here / (here - there);
            }
        }

        // A percentage or an angle may leave out its sign.
        if (last.Kind is Kind.Percent or Kind.Degrees)
        {
            yield return Sum(last[0]);
        }

        if (last.Kind == Kind.Ratio)
        {
            yield return Sum(new Node(Kind.Quotient, [.. last.Children]));
        }

        if (last.Kind == Kind.Quantity)
        {
            yield return Sum(InFirstUnit(last));
        }
    }

    /// <summary>A quantity's value in the first unit of its kind that any answer has used.</summary>
    private Node InFirstUnit(Node quantity)
    {
        foreach (string unit in _units)
        {
            if (Units.Conversion(quantity.Text, unit) is Rational factor)
            {
                return new Node(Kind.Product, quantity[0], Node.Of(factor));
            }
        }

        _units.Add(quantity.Text);
        return quantity[0];
    }

    /// <summary>Equal answers.</summary>
    /// <param name="Answer">The first that was given.</param>
    /// <param name="Whole">Its tree, if it is a whole number. Large ones are often close without being equal.</param>
    /// <param name="Signatures">An equal answer has one that is close to one of these.</param>
    private sealed record Group(string Answer, Node? Whole, double[] Signatures)
    {
        public bool Means(Group other) =>
            MathVerifier.Means(other.Answer, Answer) || MathVerifier.Means(Answer, other.Answer);

        public bool MayMean(Group other)
        {
            if (Whole is not null && other.Whole is not null)
            {
                return Whole.Kind == other.Whole.Kind && Whole.Unsigned.Number == other.Whole.Unsigned.Number;
            }

            foreach (double own in Signatures)
            {
                foreach (double theirs in other.Signatures)
                {
                    if (Math.Abs(own - theirs) <= Closeness * Math.Abs(own))
                    {
                        return true;
                    }
                }
            }

            return false;
        }
    }
}
