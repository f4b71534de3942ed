using System.Runtime.CompilerServices;

namespace Casp.Templates;

/// <summary>Templates come with downloaded models, so none may take unbounded time, memory or stack.</summary>
internal static class Limits
{
    public const int Steps = 10_000_000;

    /// <summary>The characters in the output or in any one value.</summary>
    public const int Size = 16_000_000;

    /// <summary>An item of a list or dict counts as this many characters, and so does a step.</summary>
    public const int ItemSize = 32;

    /// <summary>The nesting of syntax, of values and of calls.</summary>
    public const int Depth = 200;

    public const int SourceLength = 1_000_000;

    /// <summary>A name is hashed at every use, which counts as one step.</summary>
    public const int NameLength = 256;

    public static int CheckSize(double size) => size <= Size
        ? (int)Math.Max(size, 0)
        : throw new TemplateException($"the output or a value exceeds the size limit of {Size:N0} characters.");

    public static void CheckDepth(int depth)
    {
        if (depth > Depth)
        {
            throw new TemplateException($"nesting or recursion exceeds the depth limit of {Depth}.");
        }

        CheckStack();
    }

    /// <summary>Depths multiply: each of many nested calls may evaluate a deep expression.</summary>
    public static void CheckStack()
    {
        if (!RuntimeHelpers.TryEnsureSufficientExecutionStack())
        {
            throw new TemplateException("nesting or recursion exceeds the depth limit of the stack.");
        }
    }
}
