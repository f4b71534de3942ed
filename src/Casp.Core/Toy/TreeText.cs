namespace Casp.Toy;

/// <summary>A policy as text: each choice on the way to a reward, and a bar for each rewarded path.</summary>
internal static class TreeText
{
    private const int BarWidth = 20;
    private const int StepWidth = 10;

    public static string Draw(TreePolicy policy) => string.Join('\n', Lines(policy, "")
        .Append("all other paths".PadRight((Tree.Depth * StepWidth) + Tree.Depth + 1) + Bar(1 - policy.Accuracy)));

    private static IEnumerable<string> Lines(TreePolicy policy, string path)
    {
        string[] branches = Tree.Branches(path);
        if (branches.Length == 0)
        {
            return [$" {path}{Bar(policy.Reach(path))}"];
        }

        return branches.SelectMany((branch, index) =>
        {
            bool last = index == branches.Length - 1;
            char joint = index == 0 ? (last ? '─' : '┬') : (last ? '└' : '├');
            string step = FormattableString.Invariant($"{joint}─ {branch[^1]} {policy.Choice(branch):F2} ");
            return Lines(policy, branch).Select((line, row) =>
                (row == 0 ? step : (last ? "" : "│").PadRight(StepWidth)) + line);
        });
    }

    private static string Bar(double probability)
    {
        string bar = new string('█', (int)Math.Round(probability * BarWidth)).PadRight(BarWidth, '·');
        return FormattableString.Invariant($" {bar} {Math.Max(0, probability),7:0.00%}");
    }
}
