namespace Casp;

// A message names a setting in the way that its reader gives it: the command's user by a flag, and a library's caller
// by a recipe key or a property.
internal static partial class Spelling
{
    private static readonly AsyncLocal<bool> UsesFlags = new();

    /// <summary>Has messages name flags until it is disposed, in this thread and in the work that it starts.</summary>
    public static IDisposable UseFlags()
    {
        var scope = new FlagScope(UsesFlags.Value);
        UsesFlags.Value = true;
        return scope;
    }

    /// <summary>The words for the command's user, or those for a library's caller. Never keep the result.</summary>
    public static string Of(string flag, string library) => UsesFlags.Value ? flag : library;

    /// <summary>A recipe key that has a flag of its own, with a value.</summary>
    public static string Of(string flag, string key, string value) => Of($"{flag} {value}", $"{key}={value}");

    /// <summary>How to give <c>key=value</c> for a recipe key that has no flag of its own.</summary>
    public static string Set(string assignment) => Of($"--set {assignment}", assignment);

    private sealed class FlagScope(bool before) : IDisposable
    {
        public void Dispose() => UsesFlags.Value = before;
    }
}
