namespace Casp.Verifiers.Mathematics;

/// <summary>Computes an expression for given values of its variables.</summary>
internal sealed class Evaluator(Budget budget, IReadOnlyDictionary<string, Value>? variables = null)
{
    private static readonly Value Degree = Exponential.Pi * new Rational(1, 180);

    public Calculator Calculator { get; } = new(budget);

    /// <summary>The value, or null if the node is no number, is undefined or is too large.</summary>
    public Value? Evaluate(Node node) => !budget.Spend(1) ? null : node.Kind switch
    {
        Kind.Number => (Value)node.Number!,
        Kind.Constant => node.Text switch
        {
            "π" => Exponential.Pi,
            "e" => Exponential.E,
            "i" => Value.I,
            _ => null,
        },
        Kind.Variable => variables?.GetValueOrDefault(node.Text),
        Kind.Negative => Calculator.Subtract(0, Evaluate(node[0])),
        Kind.Sum => Fold(node, Calculator.Add),
        Kind.Product => Fold(node, Calculator.Multiply),
        Kind.Quotient => Fold(node, Calculator.Divide),
        Kind.Power when node[0] is { Kind: Kind.Constant, Text: "e" } =>
            Evaluate(node[1]) is { } power ? Calculator.Apply("exp", power) : null,
        Kind.Power => Fold(node, Calculator.Power),
        Kind.Percent => Calculator.Divide(Evaluate(node[0]), 100),
        Kind.Degrees => Calculator.Multiply(Evaluate(node[0]), Degree),
        Kind.Call when node.Count == 1 => Evaluate(node[0]) is { } x ? Calculator.Apply(node.Text, x) : null,
        Kind.Call => Fold(node, (a, b) => Calculator.Apply(node.Text, a, b)),
        _ => null,
    };

    private Value? Fold(Node node, Func<Value, Value, Value?> combine)
    {
        Value? result = Evaluate(node[0]);
        for (int i = 1; i < node.Count && result is not null; i++)
        {
            result = Evaluate(node[i]) is { } next ? combine(result, next) : null;
        }

        return result;
    }
}
