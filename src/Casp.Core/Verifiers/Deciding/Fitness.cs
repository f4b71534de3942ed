namespace Casp.Verifiers.Deciding;

/// <summary>How fit a part of a reward is to say what is right, from the fittest down.</summary>
internal enum Fitness
{
    /// <summary>A built-in verifier.</summary>
    Verifier,

    /// <summary>It reads the problem, and is named like <c>accuracy_reward</c>.</summary>
    NamedForIt,

    /// <summary>It reads the expected answer, and is named like <c>check_answer</c>.</summary>
    Checks,

    ReadsAnswer,

    /// <summary>It reads some other column of the problem's row, or what it reads is unknown.</summary>
    ReadsRow,

    ReadsPrompt,

    /// <summary>It is named like <c>accuracy_reward</c>, but sees only the response.</summary>
    OnlyNamed,

    /// <summary>It reads the expected answer, but is named like <c>length_reward</c>.</summary>
    Shapes,

    /// <summary>It sees only the response.</summary>
    Blind,

    /// <summary>It is named like <c>format_reward</c>.</summary>
    Form,

    /// <summary>Its weight is negative, so a high value is bad.</summary>
    Penalty,
}
