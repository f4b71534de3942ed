namespace Casp;

/// <summary>
/// A file, a setting or an argument cannot be used. The message names it and says what to do, in a line or two.
/// </summary>
public sealed class InputException : Exception
{
    /// <summary>Creates the error.</summary>
    public InputException(string message)
        : base(message)
    {
    }

    /// <summary>Creates the error from the one that revealed it.</summary>
    public InputException(string message, Exception innerException)
        : base(message, innerException)
    {
    }
}
