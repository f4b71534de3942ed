using System.Globalization;

namespace Casp.Recipes;

/// <summary>One item of <c>reward.correct</c>, such as <c>accuracy</c> or <c>check_answer&gt;=3</c>.</summary>
/// <param name="Name">A part of the reward.</param>
/// <param name="Threshold">The least right value of this part, if it has one of its own.</param>
internal sealed record DecidingPart(string Name, double? Threshold)
{
    /// <summary>Reads items with commas between them, which may stand in brackets as a list does.</summary>
    public static DecidingPart[] ParseAll(string text) =>
    [
        .. text.Trim().Trim('[', ']')
            .Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries).Select(Parse),
    ];

    private static DecidingPart Parse(string text)
    {
        if (text.Split(">=", 2, StringSplitOptions.TrimEntries) is not [string name, string number])
        {
            return new DecidingPart(text, null);
        }

        if (!double.TryParse(number, NumberStyles.Float, CultureInfo.InvariantCulture, out double threshold)
            || !double.IsFinite(threshold))
        {
            throw new InputException($"reward.correct: '{text}' needs a number after >=, as in {name}>=3.");
        }

        return new DecidingPart(name, threshold);
    }
}
