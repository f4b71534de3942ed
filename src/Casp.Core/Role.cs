namespace Casp;

/// <summary>What an input or a recipe key decides.</summary>
[Flags]
internal enum Role
{
    /// <summary>Only where things lie, or how the work is done. Inputs are compared by their contents.</summary>
    None = 0,

    /// <summary>A resumed run must keep it.</summary>
    Resuming = 1,

    /// <summary>Runs that differ in it are more than repeats of each other.</summary>
    Learning = 2,

    /// <summary>Besides the temperature, it decides what an evaluation's samples say.</summary>
    Samples = 4,

    /// <summary>It decides what a sample is worth.</summary>
    Verdicts = 8,

    /// <summary>Evaluations that differ in it measure different things, whatever their models.</summary>
    Measuring = 16,

    /// <summary>It changes what a run learns.</summary>
    Training = Resuming | Learning,

    /// <summary>It changes what a model is asked, in training and in evaluation.</summary>
    Asking = Training | Samples | Measuring,

    /// <summary>It changes the reward, in training and in evaluation.</summary>
    Verifying = Training | Verdicts | Measuring,

    /// <summary>Asks for every difference, also in what decides nothing.</summary>
    Any = -1,
}
