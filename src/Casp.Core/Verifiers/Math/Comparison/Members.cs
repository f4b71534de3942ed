namespace Casp.Verifiers.Mathematics;

/// <summary>Lists the answers that an answer holds.</summary>
internal static class Members
{
    private const int MaxSigns = 3;

    /// <summary>The items of a list or set, or the node itself, with each ± written out.</summary>
    public static List<Node> Of(Node node) => node switch
    {
        { Kind: Kind.List or Kind.Set } => [.. node.Children.SelectMany(WriteOutSigns)],
        { Kind: Kind.Relation, Text: "∈" or "=", Children: [{ Kind: Kind.Variable }, { Kind: Kind.Set } set] } =>
            Of(set),
        _ => [.. WriteOutSigns(node)],
    };

    public static bool AreSeveral(Node node) =>
        node.Kind is Kind.List or Kind.Set || Of(node) is not [var only] || only != node;

    private static IEnumerable<Node> WriteOutSigns(Node node)
    {
        List<Node> signs = node.Kind == Kind.Set ? [] : [.. node.Descendants().Where(n => n.Kind == Kind.EitherSign)];
        if (signs.Count is 0 or > MaxSigns)
        {
            return [node];
        }

        // A ∓ says that the signs go together; otherwise each is free.
        bool linked = signs.Any(sign => sign.Text == "∓");
        return Enumerable.Range(0, linked ? 2 : 1 << signs.Count).Select(choice => Choose(node, choice));

        Node Choose(Node part, int choice)
        {
            if (part.Kind != Kind.EitherSign)
            {
                return part.Map(child => Choose(child, choice));
            }

            bool minus = linked ? (choice == 0) == (part.Text == "∓") : ((choice >> signs.IndexOf(part)) & 1) == 1;
            return minus ? new Node(Kind.Negative, Choose(part[0], choice)) : Choose(part[0], choice);
        }
    }
}
