namespace Casp.Verifiers.Deciding;

/// <summary>A part of a reward that gives only a number, so that Casp has to say which numbers mean right.</summary>
internal interface IRewardFunction
{
    /// <summary>The keywords that its code looks at. <c>*</c> stands for any that could not be made out.</summary>
    IReadOnlyList<string> KeywordsRead { get; }

    /// <summary>The least value that counts as right.</summary>
    double Threshold { get; }

    /// <summary>Whether the user has left the threshold to Casp.</summary>
    bool IsThresholdGuessed { get; }
}
