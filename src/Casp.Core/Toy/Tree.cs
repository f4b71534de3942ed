namespace Casp.Toy;

/// <summary>The paper's tree: three choices among A to D, with six of the 64 paths rewarded.</summary>
internal static class Tree
{
    public const string Actions = "ABCD";
    public const int Depth = 3;

    /// <summary>The rewarded paths.</summary>
    public static string[] Modes { get; } = ["ACB", "ACD", "BDA", "BDC", "CAB", "DBA"];

    /// <summary>The paths after which there is a choice, the empty one first. Each has a row of logits.</summary>
    public static string[] States { get; } =
        ["", .. Actions.Select(first => $"{first}"), .. Actions.SelectMany(_ => Actions, (a, b) => $"{a}{b}")];

    /// <summary>The index in <see cref="States"/> of the state that an action leads to.</summary>
    public static int Next(int state, int action) => (state * Actions.Length) + action + 1;

    /// <summary>The paths, one action longer, that can still end in a reward.</summary>
    public static string[] Branches(string path) =>
    [
        .. Actions.Select(action => path + action)
            .Where(next => Modes.Any(mode => mode.StartsWith(next, StringComparison.Ordinal))),
    ];
}
