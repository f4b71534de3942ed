using System.Text.Json;
using System.Text.RegularExpressions;
using Casp.Problems;

namespace Casp.Verifiers.Mathematics;

/// <summary>A problem's expected answer, parsed, with what its other columns say about it.</summary>
internal sealed partial class Gold
{
    private readonly Problem _problem;
    private readonly string _published;

    public Gold(Problem problem)
    {
        _problem = problem;
        bool isReadable = problem.Answer.Length <= Notation.MaxLength;
        string repaired = isReadable ? GoldRepair.Apply(problem.Answer) : problem.Answer;
        _published = isReadable ? Notation.Clean(problem.Answer) : problem.Answer;
        Text = repaired == problem.Answer ? _published : Notation.Clean(repaired);
        bool several = Field("is_multiple_answer").Equals("true", StringComparison.OrdinalIgnoreCase);
        Tree = isReadable ? Parser.Parse(Text, new Expectation(several)) : null;
        if (Tree is null)
        {
            return;
        }

        List<Node> members = Members.Of(Tree);
        Expects = new Expectation(
            members.Count > 1,
            members.Select(member => member.Is(Kind.Relation, "=") ? member[1] : member)
                .All(value => !value.HasVariables && value.Kind != Kind.Word));
        if (Parse("1 " + Field("unit")) is { Kind: Kind.Quantity or Kind.Percent or Kind.Degrees } unit
            && members.Count == 1
            && Tree.Kind is not (Kind.Quantity or Kind.Percent or Kind.Degrees or Kind.Relation or Kind.Tuple))
        {
            Tree = new Node(unit.Kind, unit.Text, Tree);
        }

        if (Parse(Field("error")) is { } error && new Evaluator(new Budget()).Evaluate(error) is { IsReal: true } value)
        {
            Tolerance = value.Real;
        }
    }

    /// <summary>The answer in clean notation.</summary>
    public string Text { get; }

    /// <summary>Null if the answer cannot be parsed; then only the same text matches it.</summary>
    public Node? Tree { get; }

    public Expectation Expects { get; }

    /// <summary>The absolute error that the problem allows.</summary>
    public Rational? Tolerance { get; }

    /// <summary>Whether the question is about another base, so that the gold may be digits without theirs.</summary>
    public bool MayOmitBase => Echo.Question(_problem) is { } question && BaseWord().IsMatch(question);

    /// <summary>Whether a clean answer is the gold letter for letter, as published or as repaired.</summary>
    public bool IsSpelled(string answer) => answer == Text || answer == _published;

    private static Node? Parse(string text) => text is "" or "1 " or { Length: > 100 }
        ? null
        : Parser.Parse(Notation.Clean(text), new Expectation(Numeric: true));

    private string Field(string name) =>
        _problem.Fields.TryGetValue(name, out JsonElement value) ? value.ToString() : "";

    [GeneratedRegex(@"\b(?:base|binary|octal|ternary)\b", RegexOptions.IgnoreCase)]
    private static partial Regex BaseWord();
}
